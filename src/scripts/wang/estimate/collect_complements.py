"""Gather the fits into flat tables."""

from bundledemand.running.job import folder, inputs, write
from bundledemand.complements.fit import ComplementsFit
from bundledemand.core.notices import heard
from bundledemand.markets.shares import ProductShares
from bundledemand.policies.complements_application import joint_table, summaries

shares = ProductShares.read(folder(inputs.shares))
fits = {folder(path).name: ComplementsFit.read(path, shares) for path in inputs.fits}
estimates, diagnostics, warnings = summaries(fits, heard())
write(estimates=estimates, diagnostics=diagnostics, warnings=warnings, joint=joint_table(fits))
