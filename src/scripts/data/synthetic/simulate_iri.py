"""Write the synthetic soft-drink files and their truth."""

from pathlib import Path

from bundledemand.running.job import outputs, params, write
from bundledemand.sources.simulator.soft_drinks import write_iri_folder
from bundledemand.sources.simulator.world import World, WorldDesign

sizes = dict(params.sizes)
years, households, barcodes = (sizes.pop(key) for key in ("years", "households", "barcodes"))
world = World(WorldDesign(periods=13 * len(years), **sizes), params.seed)
synergies = write_iri_folder(world, households, barcodes, years, Path(outputs.raw))
sugar = world.products.set_index("product")["sugar_oz"].rename("sugar_oz_per_litre").reset_index()
write(synergies=synergies, parameters=world.truth(), sugar=sugar)
