"""Recover costs and simulate the policies under one model."""

from bundledemand.running.job import folder, inputs, params, read, warn, wildcards, write
from bundledemand.complements.fit import ComplementsFit
from bundledemand.markets.shares import ProductShares
from bundledemand.policies.complements import ComplementsCounterfactuals, drawn_demands, policy_changes

fit = ComplementsFit.read(inputs.fit, ProductShares.read(folder(inputs.shares)))
if inputs.truth:
    truth = dict.fromkeys(fit.parameters.index, 0.0) | read(inputs.truth)
    supply = ComplementsCounterfactuals(fit.demand(truth), **params.conduct)
    policies, products = policy_changes(supply, params.merger, params.tax)
else:
    supply = ComplementsCounterfactuals(fit.demand(), **params.conduct)
    drawn = (demand for demand, _ in drawn_demands(fit, params.draws, params.seed, wildcards.dataset))
    policies, products = policy_changes(supply, params.merger, params.tax, drawn, params.markets)
    warn(supply.warnings)
write(costs=supply.costs(), policies=policies.assign(model=wildcards.model), products=products)
