"""Read the drinks and snacks."""

from bundledemand.running.job import params, write
from bundledemand.core.flow import Flow
from bundledemand.sources.complete_journey.goods import read_goods

flow = Flow("source")
tables = read_goods(flow, params.implausible_packs)
write(**tables._asdict(), flow=flow.frame())
