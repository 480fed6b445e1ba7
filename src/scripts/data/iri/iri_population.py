"""Give every store-week in the city the panel's population."""

from bundledemand.running.job import inputs, note, params, read, write
from bundledemand.core.flow import Flow
from bundledemand.core.storage import read_frames
from bundledemand.sources.iri.categories import city_households, people_in, shoppers

flow = Flow("households")
files = read(inputs.located[0])
households = city_households(files, params.city, flow)
population = params.population or people_in(households)
totals = read_frames(inputs.totals, [("city", "==", params.city)])
markets = totals[["store", "period"]].drop_duplicates()
note(f"The population is {population:.0f}.")
write(households=shoppers(files, households, markets["store"], flow), people=markets.assign(people=population))
