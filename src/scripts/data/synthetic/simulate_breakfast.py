"""Write the synthetic cereal and milk files and their truth."""

from pathlib import Path

from bundledemand.running.job import outputs, params, write
from bundledemand.sources.simulator.breakfast import write_breakfast_folder
from bundledemand.sources.simulator.breakfast_model import TRUTH

write_breakfast_folder(**params.sizes, seed=params.seed, root=Path(outputs.raw))
write(truth=TRUTH)
