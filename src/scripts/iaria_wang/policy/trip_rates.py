"""Find a household's trips in a year, by group."""

from bundledemand.running.job import inputs, params, read, write
from bundledemand.markets.trips import trips_per_year
from bundledemand.supply.interface import EVERYONE

rates = {}
if params.trips_per_year:
    rates = dict.fromkeys([EVERYONE, *read(inputs.markets)["group"]], params.trips_per_year)
elif inputs.trips and (trips := read(inputs.trips))["household"].notna().all():
    average, by_group = trips_per_year(trips)
    rates = {EVERYONE: average, **by_group}
write(rates={"trips_per_year": rates})
