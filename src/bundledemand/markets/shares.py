"""Product-level shares: the input of Wang's model."""

import hashlib
from typing import Self

import numpy as np
import pandas as pd

from bundledemand.core.errors import Problems
from bundledemand.core.notices import Notice, listening
from bundledemand.core.storage import write_frame
from bundledemand.core.whole_files import PathLike
from bundledemand.markets.checks import order_without_repeats, positions
from bundledemand.reading.columns import has_columns, numeric_where_possible, require_independent, require_that, typed
from bundledemand.reading.tables import Columns, read_tables
from bundledemand.reading.text import column_name

NAMES = ["market", "product", "category", "producer"]
OPTIONAL_TABLES = ("demographics", "bundles", "joint")
COLUMNS = {
    "shares": Columns(NAMES, ["share", "price"], levels="(?!instrument).*"),
    "demographics": Columns(["market"], ["weight"]),
    "bundles": Columns(["bundle"]),
    "joint": Columns(["first"], ["share", "households"], levels=".*"),
}
MOMENT = ["name", "survey", "first", "second", "group"]


class ProductShares:
    """Checked tables, with their rows in a fixed order.

    shares: market, product, category, producer, share, price, and any characteristics and instruments. A product
        without a row in a market is not available there.
    demographics: weight and one column per trait, for each kind of household; with a column market, by market.
    bundles: one column, bundle, for a choice set of your own.
    joint: micro moments. Of so many `households`, `share` buy a product of the term `first` and, unless it is empty,
        one of `second`. Optional: their market; `group`, a trait that is 1 for them and otherwise 0; the `survey` that
        they answered; and a `name` by which a specification can choose rows.
    """

    def __init__(
        self,
        shares: pd.DataFrame,
        demographics: pd.DataFrame | None = None,
        bundles: pd.DataFrame | None = None,
        *,
        joint: pd.DataFrame | None = None,
        files: dict[str, str] | None = None,
    ) -> None:
        self.warnings: list[Notice] = []
        self.files = {name: name for name in ("shares", *OPTIONAL_TABLES)} | (files or {})
        problems, file = Problems(), self.files["shares"]
        given = {"shares": shares, "demographics": demographics, "bundles": bundles, "joint": joint}
        tables = {name: table.rename(columns=column_name) for name, table in given.items() if table is not None}
        for name, table in tables.items():
            required = ["weight"] if name == "demographics" else COLUMNS[name].known
            has_columns(table, self.files[name], problems, required)
        problems.raise_if_any()

        instruments = [name for name in tables["shares"] if name.startswith("instrument")]
        shares = typed(tables["shares"], file, problems, NAMES, ["share", "price", *instruments])
        require_that(
            shares["share"] > 0, shares["share"], "positive; leave out a product that did not sell", file, problems
        )
        require_that(shares["price"] > 0, shares["price"], "positive", file, problems)
        require_independent(shares[instruments], file, problems)
        if bundles is not None:
            bundles = typed(tables["bundles"], self.files["bundles"], problems, ["bundle"])
        homes = shares.drop_duplicates(["product", "category"])
        problems.add_each(
            homes.loc[homes["product"].duplicated(), "product"].items(),
            lambda cell: f"{file}, row {cell[0]}: product '{cell[1]}' is in two categories. Give each its own name.",
        )
        key = shares.groupby(["market", "product"]).ngroup().to_numpy()
        shares = shares.iloc[order_without_repeats(shares, key, "instruments", file, problems)]
        self.market_names = pd.Index(shares["market"].unique())
        if demographics is not None:
            demographics = self._ordered(tables["demographics"], problems)
        self.joint = None if joint is None else self._moments(tables["joint"], problems)
        problems.raise_if_any()
        self.row_numbers = shares.index
        self.shares = numeric_where_possible(shares.reset_index(drop=True), NAMES)
        self.demographics, self.bundles = demographics, bundles

    def _ordered(self, demographics: pd.DataFrame, problems: Problems) -> pd.DataFrame:
        file = self.files["demographics"]
        keys = [name for name in ["market"] if name in demographics]
        demographics = typed(demographics, file, problems, keys, demographics.columns.drop(keys))
        require_that(demographics["weight"] > 0, demographics["weight"], "positive", file, problems)
        if "market" in demographics:
            positions(demographics["market"], self.market_names, file, self.files["shares"], problems)
            absent = self.market_names.difference(demographics["market"])
            problems.add_each(absent, lambda market: f"{file}: there is no row for market {market}.")
        return demographics.sort_values(
            sorted(demographics, key=lambda name: (name != "market", name)), ignore_index=True
        )

    def _moments(self, joint: pd.DataFrame, problems: Problems) -> pd.DataFrame:
        file, keys = self.files["joint"], [*MOMENT, "market"]
        joint = typed(joint, file, problems, ["first"], ["share", "households"]).reindex(
            columns=[*keys, "share", "households"]
        )
        for name in keys:
            filled = joint[joint[name].astype("str").fillna("") != ""]
            joint[name] = (
                typed(filled[[name]], file, problems, [name])[name].reindex(joint.index, fill_value="").astype("str")
            )
        require_that(joint["share"].between(0, 1), joint["share"], "from 0 to 1", file, problems)
        require_that(joint["households"] > 0, joint["households"], "positive", file, problems)
        positions(joint["market"][joint["market"] != ""], self.market_names, file, self.files["shares"], problems)
        problems.add_each(
            joint.index[joint.duplicated(keys[1:])], lambda row: f"{file}, row {row}: it repeats a moment."
        )
        return joint.sort_values(keys)

    @classmethod
    def read(cls, folder: PathLike) -> Self:
        """Read `shares`, and the other tables if they exist."""
        with listening() as warnings:
            tables, files = read_tables(folder, COLUMNS, OPTIONAL_TABLES)
        shares = cls(**{name: table for name, table in tables.items() if name == "shares" or len(table)}, files=files)
        shares.warnings = warnings
        return shares

    def write(self, folder: PathLike) -> None:
        """Write all the tables as Parquet files, an absent one without rows."""
        for name in ("shares", *OPTIONAL_TABLES):
            table = getattr(self, name)
            rows = self.row_numbers if name == "shares" else getattr(table, "index", pd.Index([]))
            write_frame(
                pd.DataFrame() if table is None else table,
                f"{folder}/{name}.parquet",
                (self.files[name], rows),
                self.warnings,
            )

    def fingerprint(self) -> str:
        return hashlib.sha256(np.ascontiguousarray(self.shares[["share", "price"]], dtype="<f8").tobytes()).hexdigest()

    def __repr__(self) -> str:
        return f"<ProductShares: {len(self.market_names):,} markets, {self.shares['product'].nunique():,} products>"
