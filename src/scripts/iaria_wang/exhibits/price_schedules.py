"""Draw prices by size, before and after the ban."""

from bundledemand.running.job import inputs, params, read, show
from bundledemand.exhibits.iaria_wang.policy_figures import price_schedules

show(price_schedules(read(inputs.equilibria), params.units["money"]))
