"""Count each market's trips, by their size and by what they buy together."""

from bundledemand.running.job import inputs, params, read, write
from bundledemand.core.flow import Flow
from bundledemand.sources.complete_journey.population import read_population

buyers = {name: read(path)["trip"] for name, path in zip(params.categories, inputs.buyers, strict=True)}
write(**read_population(buyers, Flow("trips"))._asdict())
