"""A few cells from each paper's exhibits."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from bundledemand.core.notices import Notice
from bundledemand.exhibits.names import PAPERS
from bundledemand.exhibits.table import Table
from bundledemand.probit.posterior import CHAINS_NOT_CONVERGED


class Pick(NamedTuple):
    """The cells of one panel that the main results repeat.

    Attributes:
        table: The table's number in its paper, or the name of one of ours.
        panel: The panel's name.
        label: The label that the cells get, which may hold `{row}`.
        row: The row to take; all by default.
        column: The column to take; the table's first by default.
        diagonal: Whether to take, in place of one column, the one that is named like the row.
        truth: The column that has the true value, or the panel that has it in the same column.
        digits: The decimals to show.
        unnamed: The row whose label leaves out `{row}`.
    """

    table: int | str
    panel: str
    label: str
    row: str | None = None
    column: str | None = None
    diagonal: bool = False
    truth: str = "Truth"
    digits: int = 3
    unnamed: str | None = None


def _of_the_ban(row: str, label: str) -> Pick:
    return Pick("totals", "Change from the status quo", label, row, "Ban", truth="At the true parameters", digits=1)


PICKS = {
    "iaria_wang": [
        Pick(3, "Price coefficients", "{row}"),
        Pick(3, "Nesting parameters", "{row}"),
        _of_the_ban("Volume", label="Ban on discounts: volume (%)"),
        _of_the_ban("Units", label="Ban on discounts: units (%)"),
        _of_the_ban("Profit", label="Ban on discounts: profit (%)"),
        _of_the_ban("CV over expenditure", label="Households' loss (% of spending)"),
    ],
    "wang": [
        Pick(3, "Price coefficient", "Price coefficient: {row}", column="Full model", unnamed="price"),
        Pick(3, "Synergies γ", "Synergy: {row}", column="Full model"),
    ],
    "sun": [Pick(9, "Price of", "Own-price elasticity: {row}", diagonal=True)],
}


def main_results(
    cells: Mapping[tuple[str, str], pd.DataFrame],
    warnings: Mapping[tuple[str, str], Sequence[Notice]],
    titles: Mapping[str, str],
) -> Table:
    """A panel for each dataset and paper.

    `cells` is by dataset and exhibit, `warnings` by dataset and paper, and `titles` by dataset.
    """
    table = Table("Main results", ["Estimate", "Standard error", "Truth", "From"])
    for (dataset, paper), notices in warnings.items():
        panel = f"{PAPERS[paper]}, {dataset} data"
        heading = f"{PAPERS[paper]}: {titles[dataset]}"
        if any(notice.code == CHAINS_NOT_CONVERGED.code for notice in notices):
            panel += "; chains NOT CONVERGED"
            heading += "; chains NOT CONVERGED"
        if notices:
            panel += f"; {len(notices)} {'warnings' if len(notices) > 1 else 'warning'} in the report"
        table.panel(panel)
        table.headings[panel] = heading
        for pick in PICKS[paper]:
            name = f"table_{pick.table}" if isinstance(pick.table, int) else pick.table
            exhibit = cells.get((dataset, f"{paper}_{name}"))
            if exhibit is not None:
                _add_rows(table, exhibit, pick)
    table.notes.append("The truth is known for simulated data only. Each exhibit's own notes give its method.")
    return table


def _add_rows(table: Table, exhibit: pd.DataFrame, pick: Pick) -> None:
    cells = exhibit[exhibit["panel"] == pick.panel]
    if pick.row is not None:
        cells = cells[cells["row"] == pick.row]
    in_true_panel = exhibit[(exhibit["panel"] == pick.truth) & (exhibit["column"] == pick.column)]
    truth = pd.concat([cells[cells["column"] == pick.truth], in_true_panel]).set_index("row")["value"]
    source = f"Table {pick.table}" if isinstance(pick.table, int) else pick.table.capitalize()
    if pick.diagonal:
        cells = cells[cells["column"] == cells["row"]]
    elif pick.column is not None:
        cells = cells[cells["column"] == pick.column]
    elif len(cells):
        first = exhibit["column"].iloc[0]
        cells = cells[cells["column"] == first]
        source += f", {first.replace(':', '')}"
    for cell in cells.itertuples():
        # An infinite value is imposed, not estimated.
        if not np.isinf(cell.value):
            label = pick.label.removesuffix(": {row}") if cell.row == pick.unnamed else pick.label.format(row=cell.row)
            table.row(label, [cell.value, cell.std_error, truth.get(cell.row), source], pick.digits)
