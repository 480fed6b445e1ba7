"""Pick the main results from the exhibits."""

from pathlib import Path

from bundledemand.running.job import inputs, params, read, show
from bundledemand.core.storage import notices_in
from bundledemand.exhibits.headlines import main_results
from bundledemand.exhibits.table import read_cells

PAPER_OF = {"ponl": "iaria_wang", "complements": "wang", "probit": "sun"}

cells = {}
for path in map(Path, [*inputs.ponl, *inputs.wang, *inputs.sun]):
    dataset = path.parent.parent.name
    cells[dataset, path.stem] = read_cells(path).reset_index()

warnings = {}
for path in map(Path, inputs.warnings):
    dataset = path.parent.parent.name
    warnings[dataset, PAPER_OF[path.parent.name]] = notices_in(read(str(path)))

show(main_results(cells, warnings, params.titles))
