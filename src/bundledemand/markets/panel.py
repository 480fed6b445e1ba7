"""A panel of households' choices among goods: the input of Sun's model."""

from contextlib import suppress
from typing import Self

import numpy as np
import pandas as pd

from bundledemand.core.errors import InputError, Problems
from bundledemand.core.notices import Notice, listening
from bundledemand.core.storage import write_frame
from bundledemand.core.whole_files import PathLike
from bundledemand.reading.columns import has_columns, require_that, typed
from bundledemand.reading.dates import read_dates
from bundledemand.reading.tables import Columns, read_tables
from bundledemand.reading.text import column_name

KEYS = ["household", "period"]


class Panel:
    """One row per household and period in which it chose; the panel need not be balanced.

    Each good has the columns `buys_good` (0 or 1) and `price_good`. An empty price means that the good was not on
    sale. Other columns are covariates or instruments. Goods keep the order of their columns.
    """

    def __init__(self, table: pd.DataFrame, *, file: str = "panel") -> None:
        self.warnings: list[Notice] = []
        self.file, problems, table = file, Problems(), table.rename(columns=column_name)
        self.goods = [name.removeprefix("buys_") for name in table if name.startswith("buys_")]
        if len(self.goods) < 2 or table.empty:
            raise InputError(
                f"{file}: it needs rows, and at least two goods, each with columns buys_GOOD and price_GOOD."
            )
        bought = [f"buys_{good}" for good in self.goods]
        prices = [f"price_{good}" for good in self.goods]
        has_columns(table, file, problems, [*KEYS, *bought, *prices])
        problems.raise_if_any()
        table = typed(table, file, problems, KEYS, bought, prices)
        for name, price in zip(bought, prices, strict=True):
            problems.add_each(
                [(row, price) for row in table.index[(table[name] == 1) & table[price].isna()]],
                lambda cell: f"{file}, row {cell[0]}: {cell[1]} is missing, but the good was bought. Fill it in.",
            )
            require_that(table[name].isin([0, 1]), table[name], "0 or 1", file, problems)
        problems.add_each(
            table.loc[table.duplicated(KEYS), KEYS].itertuples(),
            lambda row: f"{file}, row {row.Index}: household {row.household} is listed twice in period {row.period}.",
        )
        problems.raise_if_any()
        order = [table["household"].factorize(sort=True)[0], table["period"].factorize(sort=True)[0]]
        self.table = table.iloc[np.lexsort([*order, _in_time(table["period"])])]
        self.buys = self.table[bought].to_numpy(dtype=bool)
        self.on_sale = self.table[prices].notna().to_numpy()

    @classmethod
    def read(cls, folder: PathLike) -> Self:
        """Read the table `panel` from a folder."""
        with listening() as warnings:
            tables, files = read_tables(folder, {"panel": Columns(KEYS)})
        panel = cls(tables["panel"], file=files["panel"])
        panel.warnings = warnings
        return panel

    def write(self, folder: PathLike) -> None:
        write_frame(self.table, f"{folder}/panel.parquet", (self.file, self.table.index), self.warnings)

    def __repr__(self) -> str:
        households = self.table["household"].nunique()
        return f"<Panel: {len(self.table):,} choices by {households:,} households among {', '.join(self.goods)}>"


def _in_time(periods: pd.Series) -> pd.Series:
    """Numbers and dates go in their own order, so that their spelling does not change the draws."""
    with suppress(InputError):
        return read_dates(periods, "")
    return pd.to_numeric(periods, errors="coerce").fillna(0)
