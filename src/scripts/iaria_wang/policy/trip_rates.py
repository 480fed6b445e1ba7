"""Find a household's trips in a year, by group."""

from bundledemand.running.job import inputs, params, read, write
from bundledemand.core.engine import Files
from bundledemand.markets.trips import trips_per_year
from bundledemand.supply.interface import EVERYONE

rates = {}
if params.trips_per_year:
    rates = dict.fromkeys([EVERYONE, *read(inputs.markets)["group"]], params.trips_per_year)
elif inputs.trips:
    rates = {group or EVERYONE: rate for group, rate in trips_per_year(Files(inputs.trips)).items()}
write(rates={"trips_per_year": rates})
