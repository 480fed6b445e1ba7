"""Set the specifications side by side."""

from pathlib import Path

from bundledemand.running.job import inputs, kept_or, read, write
from bundledemand.probit.alternatives import side_by_side

write(summary=kept_or(lambda: side_by_side({Path(path).stem: read(path) for path in inputs.chunks})))
