"""Write the synthetic drinks and snacks files and their truth."""

from pathlib import Path

from bundledemand.running.job import outputs, params, write
from bundledemand.sources.simulator.snacks import write_snack_folder

write(truth=write_snack_folder(params.households, params.seed, Path(outputs.raw)))
