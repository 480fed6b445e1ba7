"""Gather the fits into flat tables."""

from bundledemand.running.job import folder, inputs, read, write
from bundledemand.complements.application import joint_table, summaries
from bundledemand.complements.fit import ComplementsFit
from bundledemand.flow import warnings_in
from bundledemand.markets.shares import ProductShares

shares = ProductShares.read(folder(inputs.shares))
fits = {folder(path).name: ComplementsFit.read(path, shares) for path in inputs.fits}
estimates, diagnostics, warnings = summaries(fits, warnings_in(read(inputs.flows)))
write(estimates=estimates, diagnostics=diagnostics, warnings=warnings, joint=joint_table(fits))
