"""Count the trips that buy each product of one category."""

from bundledemand.running.job import params, wildcards, write
from bundledemand.core.flow import Flow
from bundledemand.sources.complete_journey.breakfast import read_category

flow = Flow(wildcards.category)
tables = read_category(wildcards.category, params.categories[wildcards.category], flow, params.implausible_packs)
write(**tables._asdict(), flow=flow.frame())
