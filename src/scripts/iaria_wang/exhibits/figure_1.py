"""Draw the nests."""

from bundledemand.running.job import show
from bundledemand.exhibits.iaria_wang.nests import figure_1

show(figure_1())
