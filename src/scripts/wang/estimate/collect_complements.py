"""Gather the fits into flat tables."""

from bundledemand.running.job import folder, inputs, write
from bundledemand.complements.fit import ComplementsFit
from bundledemand.markets.shares import ProductShares
from bundledemand.policies.complements_application import summaries

shares = ProductShares.read(folder(inputs.shares))
fits = {folder(path).name: ComplementsFit.read(path, shares) for path in inputs.fits}
write(**summaries(fits)._asdict())
