"""Trace and draw the robust joint set for α and λ."""

from bundledemand.running.job import folder, inputs, outputs, show, write
from bundledemand.exhibits.iaria_wang.checks import robust_set_figure
from bundledemand.exhibits.names import fit_name
from bundledemand.markets.tables import MarketTables
from bundledemand.ponl.results.fit import Fit
from bundledemand.ponl.results.summaries import joint_set

fit = Fit.read(inputs.fit, MarketTables.read(folder(inputs.markets)))
outline = joint_set(fit)
write(outline=outline)
name = fit_name(fit.estimator, fit.specification.nesting)
show(robust_set_figure(outline, fit.parameters, fit.covariance, name), outputs.figure)
