"""Turn receipts into the panel of Sun's model."""

from bundledemand.running.job import folder, inputs, outputs, params, read, write
from bundledemand.flow import Flow
from bundledemand.markets.receipt_panel import receipt_panel

flow, receipts = Flow("choices"), map(read, inputs.receipts)
choices = {"used": params.used, "listed": params.listed, "built": params.built, **params.settings}
receipt_panel(*receipts, flow=flow, supplied=read(inputs.supplied), **choices).write(folder(outputs.panel))
write(flow=flow.frame())
