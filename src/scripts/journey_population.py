"""Count person-weeks: a household shops for a week in each store pool that it visits in that week."""

from _job import snakemake
from bundledemand.flow import Flow
from bundledemand.markets.trips import period_of
from bundledemand.sources.complete_journey import households_of, load, trips_of
from bundledemand.storage import write_frame

flow = Flow("trips")
transactions, _, demographics = load(flow)
trips = trips_of(transactions, demographics, snakemake.params.store_pools, flow)
trips["period"] = period_of(trips["week"], snakemake.params.period_weeks)
households = households_of(demographics).reset_index()
visits = trips.drop_duplicates(["store", "week", "household"]).groupby(["store", "period"]).size()
write_frame(trips.drop_duplicates(["store", "household"]), snakemake.output.households)
write_frame((visits * households["household_size"].mean()).rename("people").reset_index(), snakemake.output.people)
