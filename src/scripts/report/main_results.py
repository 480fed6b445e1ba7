"""Pick the main results from the exhibits."""

from pathlib import Path

from bundledemand.running.job import inputs, params, read, show
from bundledemand.exhibits.headlines import main_results
from bundledemand.exhibits.table import read_cells

PAPER_OF = {"ponl": "iaria_wang", "complements": "wang", "probit": "sun"}

tables = map(Path, [*inputs.ponl, *inputs.wang, *inputs.sun])
cells = {(path.parts[-3], path.stem): read_cells(path).reset_index() for path in tables}
warnings = {(Path(path).parts[-3], PAPER_OF[Path(path).parts[-2]]): read(path) for path in inputs.warnings}
show(main_results(cells, warnings, params.titles))
