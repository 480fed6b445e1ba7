"""Count person-weeks: a household shops for a week in each store pool that it visits in that week."""

from bundledemand.running.job import params, write
from bundledemand.flow import Flow
from bundledemand.markets.trips import period_of
from bundledemand.sources.complete_journey import households_of, load, trips_of

flow = Flow("trips")
transactions, _, demographics = load(flow)
trips = trips_of(transactions, demographics, params.store_pools, flow)
trips["period"] = period_of(trips["week"], params.period_weeks)
visits = trips.drop_duplicates(["store", "week", "household"]).groupby(["store", "period"]).size()
people = visits * households_of(demographics)["household_size"].mean()
write(households=trips.drop_duplicates(["store", "household"]), people=people.rename("people").reset_index())
