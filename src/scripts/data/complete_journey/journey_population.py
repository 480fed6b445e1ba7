"""Count each market's trips, by their size and by what they buy together."""

from bundledemand.running.job import inputs, params, read, write
from bundledemand.core.flow import Flow
from bundledemand.sources.complete_journey.breakfast import STORE_POOLS, trip_kinds, trip_tables
from bundledemand.sources.complete_journey.soft_drinks import load, trips_of

flow = Flow("trips")
transactions, products, demographics = load(flow)
trips = trip_kinds(
    trips_of(transactions, demographics, STORE_POOLS, flow).eval("period = week"), transactions, products
)
kinds, joint = trip_tables(
    trips, {name: read(path)["trip"] for name, path in zip(params.categories, inputs.buyers, strict=True)}
)
people = trips.groupby(["store", "period"]).size().rename("people").reset_index()
write(households=trips.drop_duplicates(["store", "household"]), people=people, kinds=kinds, joint=joint)
