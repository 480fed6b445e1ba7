"""A few cells from each paper's exhibits."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from bundledemand.exhibits.names import PAPERS
from bundledemand.exhibits.table import Estimate, Table


class Pick(NamedTuple):
    """Cells of one panel. No `row` takes all, and no `column` the table's first.

    `label` may hold `{row}`; the row `unnamed` leaves that out.
    """

    table: int
    panel: str
    label: str
    row: str | None = None
    column: str | None = None
    truth: str = "Truth"
    digits: int = 3
    unnamed: str | None = None


BAN = ("Profit maximum: Average", "Truth: Average", 1)
OWN_PRICE = "the row's own"
PICKS = {
    "iaria_wang": [
        Pick(3, "Price coefficients", "{row}"),
        Pick(3, "Nesting parameters", "{row}"),
        Pick(6, "Quantity change (%)", "Ban on discounts: units (%)", "Units", *BAN),
        Pick(7, "Relative changes", "Ban on discounts: profit (%)", "Profit change", *BAN),
        Pick(7, "Relative changes", "Households' loss (% of spending)", "CV over expenditure", *BAN),
    ],
    "wang": [
        Pick(3, "Price coefficient", "Price coefficient: {row}", column="Full model", unnamed="price"),
        Pick(3, "Synergies γ", "Synergy: {row}", column="Full model"),
    ],
    "sun": [Pick(9, "Price of", "Own-price elasticity: {row}", column=OWN_PRICE)],
}


def main_results(
    cells: Mapping[tuple[str, str], pd.DataFrame],
    warnings: Mapping[tuple[str, str], pd.DataFrame],
    titles: Mapping[str, str],
) -> Table:
    """`cells` is by dataset and exhibit, `warnings` by dataset and paper, and `titles` by dataset."""
    table = Table("Main results", ["Estimate", "Standard error", "Truth", "From"])
    for (dataset, paper), raised in warnings.items():
        texts = raised["warning"]
        chains = "; chains NOT CONVERGED" if any(text.startswith("NOT CONVERGED") for text in texts) else ""
        count = f"; {len(texts)} warning{'s' * (len(texts) > 1)} in the report" if len(texts) else ""
        table.panel(panel := f"{PAPERS[paper]}, {dataset} data{chains}{count}")
        table.headings[panel] = f"{PAPERS[paper]}: {titles[dataset]}{chains}"
        for pick in PICKS[paper]:
            for row, estimate, truth, column in _found(cells[dataset, f"{paper}_table_{pick.table}"], pick):
                source = f"Table {pick.table}" + ("" if pick.column else f", {column.replace(':', '')}")
                label = pick.label.removesuffix(": {row}") if row == pick.unnamed else pick.label
                table.row(label.format(row=row), [*estimate, truth, source], pick.digits)
    table.notes.append("The truth is known for simulated data only. Each exhibit's own notes give its method.")
    return table


def _found(cells: pd.DataFrame, pick: Pick) -> Iterator[tuple[str, Estimate, float | None, str]]:
    panel = cells[(cells["panel"] == pick.panel) & ((cells["row"] == pick.row) | (pick.row is None))]
    truth = panel[panel["column"] == pick.truth].set_index("row")["value"]
    wanted = panel["row"] if pick.column == OWN_PRICE else pick.column or next(iter(cells["column"]), None)
    # An infinite value is imposed, not estimated.
    for cell in panel[(panel["column"] == wanted) & ~np.isinf(panel["value"].astype(float))].itertuples():
        yield cell.row, Estimate(cell.value, cell.std_error), truth.get(cell.row), cell.column
