"""Give every store-week in the city the panel's population."""

from bundledemand.running.job import inputs, note, params, read, write
from bundledemand.core.flow import Flow
from bundledemand.core.storage import read_frames
from bundledemand.sources.iri.categories import city_households, shoppers

files, flow = read(inputs.located[0]), Flow("households")
households = city_households(files, params.city, flow)
population = params.population or len(households) * households["household_size"].mean()
markets = read_frames(inputs.totals, [("city", "==", params.city)])[["store", "period"]].drop_duplicates()
note(f"The population is {population:.0f}.")
write(households=shoppers(files, households, markets["store"], flow), people=markets.assign(people=population))
