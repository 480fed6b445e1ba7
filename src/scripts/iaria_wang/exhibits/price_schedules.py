"""Draw prices by size, before and after the ban."""

from bundledemand.running.job import inputs, params, read, show
from bundledemand.exhibits.figure import Figure
from bundledemand.exhibits.iaria_wang.price_schedules import price_schedules
from bundledemand.policies.refusal import refusal_in

equilibria = read(inputs.equilibria)
if refusal := refusal_in(equilibria):
    show(Figure.blank(params.caption, refusal))
else:
    show(price_schedules(equilibria, params.units["money"], params.own_scenarios))
