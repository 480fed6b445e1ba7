"""Gather the fits into flat tables."""

from bundledemand.running.job import folder, inputs, write
from bundledemand.complements.application import summaries
from bundledemand.complements.fit import ComplementsFit
from bundledemand.markets.shares import ProductShares

shares = ProductShares.read(folder(inputs.shares))
estimates, diagnostics, warnings = summaries(
    {folder(path).name: ComplementsFit.read(path, shares) for path in inputs.fits}
)
write(estimates=estimates, diagnostics=diagnostics, warnings=warnings)
