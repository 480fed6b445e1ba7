"""Recover costs and simulate the policies under one model."""

from bundledemand.running.job import folder, inputs, params, read, warn, wildcards, write
from bundledemand.complements.fit import ComplementsFit
from bundledemand.markets.shares import ProductShares
from bundledemand.policies.complements import ComplementsCounterfactuals
from bundledemand.policies.complements_bootstrap import drawn_demands, policy_changes
from bundledemand.supply.scenario import Scenario

fit = ComplementsFit.read(inputs.fit, ProductShares.read(folder(inputs.shares)))
scenarios = {name: Scenario(**fields) for name, fields in params.scenarios.items()}
if inputs.truth:
    truth = dict.fromkeys(fit.parameters.index, 0.0) | read(inputs.truth)
    supply = ComplementsCounterfactuals(fit.demand(truth), **params.conduct)
    policies, products = policy_changes(supply, params.merger, params.tax, scenarios=scenarios)
else:
    supply = ComplementsCounterfactuals(fit.demand(), **params.conduct)
    drawn = (demand for demand, _ in drawn_demands(fit, params.draws, params.seed, wildcards.dataset))
    policies, products = policy_changes(supply, params.merger, params.tax, drawn, params.markets, scenarios)
    warn(supply.warnings)
write(costs=supply.costs(), policies=policies.assign(model=wildcards.model), products=products)
