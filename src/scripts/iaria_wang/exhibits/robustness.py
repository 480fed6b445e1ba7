"""Draw the answer under each alternative choice."""

from bundledemand.running.job import inputs, read, show
from bundledemand.exhibits.iaria_wang.checks import robustness_figure

show(robustness_figure(read(inputs.robustness), read(inputs.summary)))
