"""Turn receipts into the panel of Sun's model."""

from bundledemand.running.job import folder, inputs, outputs, params, read, write
from bundledemand.core.engine import Files
from bundledemand.core.flow import Flow
from bundledemand.markets.receipt_panel import receipt_panel
from bundledemand.markets.sample import sample_receipts

flow, files = Flow("choices"), (Files([inputs.trips]), Files([inputs.lines]), Files(inputs.sales))
receipts = sample_receipts(*files, flow, params.seed, **params.sample)
choices = {"used": params.used, "listed": params.listed, "built": params.built, **params.settings}
panel = receipt_panel(read(inputs.products), *receipts, flow=flow, supplied=read(inputs.supplied), **choices)
panel.write(folder(outputs.panel))
write(flow=flow.frame())
