"""The report: one page that needs no other file and no network."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd
from jinja2 import Environment, FileSystemLoader, StrictUndefined


def render_report(
    sections: Mapping[str, Sequence[str]], warnings: Sequence[tuple[str, pd.DataFrame]], run: Mapping[str, object]
) -> str:
    """`sections` maps a title to the HTML files of its exhibits; `warnings` has tables with their source."""
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).parent), autoescape=True, undefined=StrictUndefined
    )
    exhibits = {title: [Path(path).read_text(encoding="utf-8") for path in paths] for title, paths in sections.items()}
    listed = [(", ".join([source, *row[:-1]]), row[-1]) for source, table in warnings for row in table.values]
    return environment.get_template("report.html.j2").render(sections=exhibits, warnings=listed, run=run)
