"""Recover costs and simulate the policies under one model."""

from bundledemand.running.job import folder, inputs, params, read, wildcards, write
from bundledemand.complements.fit import ComplementsFit
from bundledemand.markets.shares import ProductShares
from bundledemand.policies.complements import ComplementsCounterfactuals, drawn_demands, policy_changes

fit = ComplementsFit.read(inputs.fit, ProductShares.read(folder(inputs.shares)))
truth = dict.fromkeys(fit.parameters.index, 0.0) | read(inputs.truth) if inputs.truth else None
supply = ComplementsCounterfactuals(fit.demand(truth))
drawn = [] if truth else (demand for demand, _ in drawn_demands(fit, params.draws, params.seed, wildcards.dataset))
policies, products = policy_changes(supply, params.merger, params.tax, drawn, params.markets)
write(costs=supply.costs(), policies=policies.assign(model=wildcards.model), products=products)
