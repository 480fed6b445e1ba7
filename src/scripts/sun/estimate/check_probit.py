"""Check the names in the settings of Sun's model against the panel."""

from bundledemand.running.job import folder, inputs, params, write
from bundledemand.markets.panel import Panel
from bundledemand.probit.counterfactuals import changed_designs
from bundledemand.probit.design import ProbitDesign
from bundledemand.probit.specification import ProbitSpecification

panel = Panel.read(folder(inputs.panel))
design = ProbitDesign(panel, ProbitSpecification(**params.specification))
design.by_good(params.tax)
changed_designs(design, params.counterfactuals)
write(checked={})
