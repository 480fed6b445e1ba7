"""Build the panel of household-week choices."""

from bundledemand.running.job import folder, inputs, outputs, params, read, write
from bundledemand.core.flow import Flow
from bundledemand.markets.baskets import choice_panel

flow = Flow("choices")
panel = choice_panel(
    visits=read(inputs.visits[0]),
    lines=read(inputs.lines),
    sales=read(inputs.sales),
    goods=params.goods,
    cities=params.cities,
    used=params.used,
    flow=flow,
)
panel.write(folder(outputs.panel))
write(flow=flow.frame())
