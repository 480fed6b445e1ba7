"""Draw each sweep's curve."""

from bundledemand.running.job import inputs, params, read, show
from bundledemand.exhibits.figure import Figure
from bundledemand.exhibits.iaria_wang.sweeps import Curves, sweeps_figure
from bundledemand.policies.refusal import refusal_in

table = read(inputs.policy_sweeps)
if refusal := refusal_in(table):
    show(Figure.blank(params.caption, refusal))
else:
    curves = Curves(table, read(inputs.trip_rates)["trips_per_year"], params.units["money"])
    show(sweeps_figure(curves, params.drawn, read(inputs.sweep_warnings)))
