"""Fit one column of Table 3."""

from bundledemand.running.job import folder, inputs, note, outputs, params, warn, wildcards
from bundledemand.complements.estimator import fit_complements
from bundledemand.complements.specification import ComplementsSpecification
from bundledemand.markets.shares import ProductShares
from bundledemand.policies.complements_application import variant

shares = ProductShares.read(folder(inputs.shares))
full = ComplementsSpecification(**params.specification)
fit = fit_complements(shares, variant(full, wildcards.model, shares))
fit.write(outputs.fit)
note(fit)
warn(fit.warnings)
