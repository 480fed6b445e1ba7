"""A panel of households' choices among goods: the input of Sun's model."""

from collections.abc import Iterable
from typing import Self

import numpy as np
import pandas as pd

from bundledemand.core.errors import InputError, Problems
from bundledemand.core.notices import Notice, distinct, listening, restored
from bundledemand.core.storage import write_frame
from bundledemand.core.whole_files import PathLike
from bundledemand.markets.panel_slips import panel_slips
from bundledemand.markets.slips import told
from bundledemand.reading.columns import has_columns, report_rows, require_that, typed
from bundledemand.reading.periods import period_order
from bundledemand.reading.tables import Columns, is_supplied, read_tables
from bundledemand.reading.text import column_name

KEYS = ["household", "period"]


class Panel:
    """The choices from which Sun's model is estimated, checked and with their rows in a fixed order.

    One `InputError` lists all that is wrong with the table.

    Args:
        table: One row for each `household` and `period` in which it chose; the panel need not be balanced. Each
            good has the columns `buys_GOOD` (0 or 1) and `price_GOOD`. An empty price means that the good was not on
            sale. Other columns are covariates or instruments.
        file: The name by which error messages call the table.
        warnings: Notices about the data, which every posterior of this panel then lists.
        screen: Whether to look for slips, such as a stray price or repeated data, and add warnings of them.

    Attributes:
        table: The table, ordered by period, in the order of time, and by household.
        goods: The goods, in the order of their columns.
        buys: Rows by goods: whether the good was bought.
        on_sale: Rows by goods: whether the good had a price.
        warnings: What was told while the panel was read or built. `write` and `read` keep it.
        file: The name by which error messages call the table.

    Example:
        >>> rows = pd.DataFrame({"household": ["a", "a", "b"], "period": [1, 2, 1]})
        >>> rows = rows.assign(buys_chips=[1, 0, 1], price_chips=[2, 2.5, 2])
        >>> rows = rows.assign(buys_soda=[1, 0, 0], price_soda=[1, None, 1.2])
        >>> panel = Panel(rows)
        >>> panel
        <Panel: 3 choices by 2 households among chips, soda>
        >>> panel.on_sale.sum(axis=0).tolist()
        [3, 2]
    """

    def __init__(
        self, table: pd.DataFrame, *, file: str = "panel", warnings: Iterable[Notice] = (), screen: bool = True
    ) -> None:
        self.warnings = distinct(map(restored, warnings))
        self.file = file
        table = table.rename(columns=column_name)
        self.goods = [name.removeprefix("buys_") for name in table if name.startswith("buys_")]
        if len(self.goods) < 2 or table.empty:
            raise InputError(
                f"{file}: it needs rows, and at least two goods, each with columns buys_GOOD and price_GOOD."
            )
        bought = [f"buys_{good}" for good in self.goods]
        prices = [f"price_{good}" for good in self.goods]
        self.table = _in_order(_checked(table, bought, prices, file))
        self.buys = self.table[bought].to_numpy(dtype=bool)
        self.on_sale = self.table[prices].notna().to_numpy()
        if screen:
            self.warnings = distinct(self.warnings, told(panel_slips(self.table, self.goods, file)))

    @classmethod
    def read(cls, folder: PathLike) -> Self:
        """Read the table from a file named `panel`.

        Args:
            folder: It holds the table as delimited text, or as a Parquet, Stata or Excel file, which may be compressed.

        Returns:
            The checked panel, with the warnings that were stored with it or arose in reading.
        """
        with listening() as warnings:
            tables, files = read_tables(folder, {"panel": Columns(KEYS)})
        return cls(tables["panel"], file=files["panel"], warnings=warnings, screen=is_supplied(folder, "panel"))

    def write(self, folder: PathLike) -> None:
        """Write the table as `panel.parquet`, which carries the warnings.

        Args:
            folder: Where to put it. It is made if it does not exist.
        """
        write_frame(self.table, f"{folder}/panel.parquet", origin=(self.file, self.table.index), warnings=self.warnings)

    def __repr__(self) -> str:
        households = self.table["household"].nunique()
        return f"<Panel: {len(self.table):,} choices by {households:,} households among {', '.join(self.goods)}>"


def _checked(table: pd.DataFrame, bought: list[str], prices: list[str], file: str) -> pd.DataFrame:
    """The table with its types. `bought` and `prices` name each good's two columns."""
    problems = Problems()
    has_columns(table, file, problems, [*KEYS, *bought, *prices])
    problems.raise_if_any()
    table = typed(table, file, problems, KEYS, bought, prices)
    for buys, price in zip(bought, prices, strict=True):
        unpriced = (table[buys] == 1) & table[price].isna()
        report_rows(table.index[unpriced], f"{price} is missing, but the good was bought. Fill it in.", file, problems)
        require_that(table[buys].isin([0, 1]), table[buys], "0 or 1", file, problems)
    problems.add_each(
        table.loc[table.duplicated(KEYS), KEYS].itertuples(),
        lambda row: (
            f"{file}, row {row.Index}: household {row.household} is listed twice in period {row.period}. Join its "
            "trips in one row, which buys what any of them does. If it stands for many households, remove its rows."
        ),
    )
    problems.raise_if_any()
    return table


def _in_order(table: pd.DataFrame) -> pd.DataFrame:
    household, _ = table["household"].factorize(sort=True)
    # The last key comes first.
    return table.iloc[np.lexsort([household, period_order(table["period"]).numbers])]
