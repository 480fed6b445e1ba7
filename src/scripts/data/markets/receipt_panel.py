"""Turn receipts into the panel of Sun's model."""

from bundledemand.running.job import folder, inputs, outputs, params, read, write
from bundledemand.core.engine import Files
from bundledemand.core.flow import Flow
from bundledemand.markets.receipt_panel import receipt_panel
from bundledemand.markets.sample import sample_receipts

flow = Flow("choices")
trips, lines, sales = sample_receipts(
    Files(inputs.trips), Files(inputs.lines), Files(inputs.sales), flow, params.seed, **params.sample
)
panel = receipt_panel(
    read(inputs.products),
    trips,
    lines,
    sales,
    used=params.used,
    listed=params.listed,
    flow=flow,
    supplied=read(inputs.supplied),
    built=params.built,
    **params.settings,
)
panel.write(folder(outputs.panel))
write(flow=flow.frame())
