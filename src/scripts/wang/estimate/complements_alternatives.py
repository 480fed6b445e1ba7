"""Fit each alternative specification."""

from bundledemand.running.job import folder, inputs, params, write
from bundledemand.complements.estimator import fit_complements
from bundledemand.complements.specification import ComplementsSpecification
from bundledemand.markets.shares import ProductShares
from bundledemand.policies.complements_application import summaries

shares = ProductShares.read(folder(inputs.shares))
fits = {
    name: fit_complements(shares, ComplementsSpecification(**params.common | fields))
    for name, fields in params.specifications.items()
}
write(**summaries(fits)._asdict())
