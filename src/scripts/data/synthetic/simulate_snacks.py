"""Write the synthetic drinks and snacks files and their truth."""

from pathlib import Path

from bundledemand.running.job import outputs, params, write
from bundledemand.sources.simulator.snacks import truth, write_snack_folder

write_snack_folder(params.households, params.seed, Path(outputs.raw))
write(truth=truth())
