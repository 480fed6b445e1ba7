"""Turn receipts into the shares of Wang's model."""

from bundledemand.running.job import folder, inputs, outputs, params, read, write
from bundledemand.core.flow import Flow
from bundledemand.markets.receipt_shares import receipt_shares

flow = Flow("shares")
receipts = [read(path) for path in inputs.receipts]
shares = receipt_shares(*receipts, flow=flow, supplied=read(inputs.supplied), built=params.built, **params.settings)
shares.write(folder(outputs.tables))
write(flow=flow.frame())
