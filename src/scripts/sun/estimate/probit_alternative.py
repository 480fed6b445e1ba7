"""Estimate one specification, and score it on held-out choices."""

from bundledemand.running.job import folder, inputs, params, write
from bundledemand.markets.panel import Panel
from bundledemand.probit.alternatives import compare
from bundledemand.probit.design import ProbitDesign
from bundledemand.probit.specification import ChainLength, ProbitSpecification

panel = Panel.read(folder(inputs.panel))
design = ProbitDesign(panel, ProbitSpecification(**params.specification))
write(measures=compare(design, ChainLength(**params.length), params.chains, params.seed))
