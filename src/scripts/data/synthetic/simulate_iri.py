"""Write the synthetic soft-drink files and their truth."""

from pathlib import Path

from bundledemand.running.job import outputs, params, write
from bundledemand.sources.simulator.soft_drinks import write_soft_drink_folder

write(**write_soft_drink_folder(**params.sizes, seed=params.seed, root=Path(outputs.raw)))
