"""Build the panel of household-week choices."""

from bundledemand.running.job import folder, inputs, outputs, params, read, write
from bundledemand.core.flow import Flow
from bundledemand.markets.baskets import as_panel, basket_prices, city_instruments, household_weeks

flow = Flow("choices")
visits, lines, sales = map(read, (inputs.visits[0], inputs.lines, inputs.sales))
weeks = household_weeks(visits, lines, params.goods, list(params.cities), flow, params.used)
for good in params.goods:
    weeks[f"price_{good}"] = basket_prices(weeks, visits, lines, sales, good, flow)
    weeks = weeks.assign(**city_instruments(weeks, lines, sales, good, params.cities, flow))
as_panel(weeks, flow).write(folder(outputs.panel))
write(flow=flow.frame())
