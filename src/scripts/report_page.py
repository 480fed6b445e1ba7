"""Assemble the report."""

from pathlib import Path

from _job import snakemake
from bundledemand.exhibits.report import render_report
from bundledemand.storage import read_csv, write_text

warnings = [(", ".join(Path(path).parts[-3:-1]), read_csv(path)) for path in snakemake.input.warnings]
run = {
    "Datasets": ", ".join(snakemake.params.datasets),
    "Scale": snakemake.params.scale,
    "Seed": snakemake.params.seed,
}
write_text(render_report(snakemake.params.sections, warnings, run), snakemake.output.page)
