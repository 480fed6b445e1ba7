"""Read the drinks and snacks."""

from bundledemand.running.job import write
from bundledemand.flow import Flow
from bundledemand.sources.journey_goods import read_goods

flow = Flow("source")
visits, lines, sales = read_goods(flow)
write(visits=visits, lines=lines, sales=sales, flow=flow.frame())
