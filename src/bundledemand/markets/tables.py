"""The five market tables that every source ends in and every estimator starts from."""

import hashlib
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from bundledemand.arrays import Flags, Floats, Ints, expand, find, sums
from bundledemand.errors import Problems
from bundledemand.markets import checks
from bundledemand.markets.labels import MOST_UNITS
from bundledemand.reading.columns import numeric_where_possible, require_independent
from bundledemand.reading.tables import read_tables
from bundledemand.storage import PathLike, write_frame

TABLES = ("products", "markets", "purchases", "prices", "instruments")


def in_group_order(groups: pd.Series) -> list[str]:
    """The distinct groups by name, but with single-person households first, as in the paper."""
    return sorted(groups.unique(), key=lambda name: (name != "single", name))


class Contents(NamedTuple):
    """One element per offer in each row of `purchases`, ordered by that row and then by product."""

    purchase: Ints
    product: Ints
    units: Ints


class MarketTables:
    """Checked market tables, with their rows in a fixed order.

    A *cell* is a row of `markets`: one household group in one market. The arrays named `*_market`,
    `*_product`, `*_group` and `*_cell` hold positions in `market_names`, `products`, `groups` and `markets`.
    `files` gives the names by which error messages call the tables.
    """

    def __init__(
        self,
        products: pd.DataFrame,
        markets: pd.DataFrame,
        purchases: pd.DataFrame,
        prices: pd.DataFrame,
        instruments: pd.DataFrame,
        *,
        files: Mapping[str, str] | None = None,
    ) -> None:
        self._files = {name: name for name in TABLES} | dict(files or {})
        given = dict(zip(TABLES, (products, markets, purchases, prices, instruments), strict=True))
        problems = Problems()
        tables = checks.with_types(given, self._files, problems)
        checks.check_values(tables, self._files, problems)
        checks.check_definitions(tables, self._files, problems)

        self.products = tables["products"].sort_values("product", ignore_index=True)
        self.markets = tables["markets"].sort_values(["market", "group"], ignore_index=True)
        self.product_names = pd.Index(self.products["product"].unique())
        self.market_names = pd.Index(self.markets["market"].unique())
        self.groups = pd.Index(in_group_order(self.markets["group"]))
        self.cell_market = self.market_names.get_indexer(self.markets["market"])
        self.cell_group = self.groups.get_indexer(self.markets["group"])

        self.prices, self._price_keys = self._keyed("prices", tables["prices"], problems)
        self.instruments, self._instrument_keys = self._keyed("instruments", tables["instruments"], problems)
        self._set_purchases(tables["purchases"], problems)
        require_independent(self.instruments.drop(columns=["market", "product"]), self._files["instruments"], problems)
        problems.raise_if_any()
        self.prices = numeric_where_possible(self.prices.astype({"units": np.int64}), ["market", "product"])

    @classmethod
    def read(cls, folder: PathLike) -> Self:
        """Read the five tables from a folder of files named after them."""
        tables, files = read_tables(folder, checks.COLUMNS)
        return cls(**tables, files=files)

    def write(self, folder: PathLike) -> None:
        """Write the five tables as Parquet files."""
        for name in TABLES:
            write_frame(getattr(self, name), Path(folder) / f"{name}.parquet")

    def __repr__(self) -> str:
        return (
            f"<MarketTables: {len(self.market_names):,} markets, {len(self.products):,} products, "
            f"{len(self.purchases):,} bundle shares, groups {', '.join(self.groups)}>"
        )

    def price_rows(self, market: Ints, product: Ints, units: Ints | int) -> Ints:
        """The row of `prices` for each offer, or -1."""
        return find(self._price_keys, self._key(market, product, units))

    @property
    def priced_offers(self) -> tuple[Ints, Ints, Ints]:
        """The market, product and units of each row of `prices`."""
        place, units = np.divmod(self._price_keys, MOST_UNITS + 1)
        return *np.divmod(place, len(self.product_names)), units

    @property
    def counted(self) -> bool:
        """Whether purchases are counts of trips, and not shares or totals with weights of any scale."""
        return checks.PROJECTED in self.markets or bool((self.purchases["trips"] % 1 == 0).all())

    @property
    def population_trips(self) -> Floats:
        """Each cell's weight in totals over groups and markets."""
        return self.markets.get(checks.PROJECTED, self.markets["trips"]).to_numpy()

    def only(self, wanted: Flags) -> Self:
        """The tables for some of the markets."""
        frames = [getattr(self, name) for name in TABLES[1:]]
        return type(self)(self.products, *(frame[frame["market"].isin(self.market_names[wanted])] for frame in frames))

    def instrument_rows(self, market: Ints, product: Ints) -> Ints:
        """The row of `instruments` for each market and product, or -1."""
        return find(self._instrument_keys, self._key(market, product, 1))

    def fingerprint(self) -> str:
        """A digest of the purchases and prices, to tell whether a stored fit belongs to these tables."""
        digest = hashlib.sha256()
        numbers = (
            self.markets["trips"],
            self.purchases["trips"],
            *self.prices.filter(["price", checks.POSTED]).to_numpy().T,
        )
        for values in (self.purchase_cell, *self.contents, self._price_keys, *numbers):
            digest.update(np.asarray(values, dtype="<f8").tobytes())
        return digest.hexdigest()

    def _key(self, market: Ints, product: Ints, units: Ints | int) -> Ints:
        return np.asarray((market * len(self.product_names) + product) * (MOST_UNITS + 1) + units)

    def _positions(self, name: str, table: pd.DataFrame, column: str, problems: Problems) -> Ints:
        known, home = {
            "market": (self.market_names, "markets"),
            "group": (self.groups, "markets"),
            "product": (self.product_names, "products"),
        }[column]
        return checks.positions(table[column], known, self._files[name], self._files[home], problems)

    def _keyed(self, name: str, table: pd.DataFrame, problems: Problems) -> tuple[pd.DataFrame, Ints]:
        """`prices` or `instruments` in order, and their sorted keys."""
        market = self._positions(name, table, "market", problems)
        product = self._positions(name, table, "product", problems)
        units = table["units"].fillna(0).to_numpy().clip(0, MOST_UNITS).astype(np.int64) if name == "prices" else 1
        keys = np.where((market < 0) | (product < 0) | (units < 1), -1, self._key(market, product, units))
        order = checks.order_without_repeats(table, keys, name, self._files[name], problems)
        return table.iloc[order].reset_index(drop=True), keys[order]

    def _set_purchases(self, table: pd.DataFrame, problems: Problems) -> None:
        market = self._positions("purchases", table, "market", problems)
        group = self._positions("purchases", table, "group", problems)
        cells = np.full((len(self.market_names), len(self.groups)), -1)
        cells[self.cell_market, self.cell_group] = np.arange(len(self.markets))
        named = (market >= 0) & (group >= 0)
        cell = np.where(named, cells[market, group], -1)
        problems.add_each(
            table[named & (cell < 0)].drop_duplicates(["market", "group"]).itertuples(),
            lambda row: (
                f"{self._files['purchases']}, row {row.Index}: {self._files['markets']} has no row for "
                f"market {row.market}, group {row.group}."
            ),
        )
        bundle, catalogue = checks.parse_bundles(table["bundle"], self.product_names, self._files, problems)
        keys = np.where((cell < 0) | (bundle < 0), -1, cell * len(catalogue.labels) + bundle)
        order = checks.order_without_repeats(table, keys, "purchases", self._files["purchases"], problems)
        order = order[(keys[order] >= 0) & (table["trips"].to_numpy()[order] > 0)]

        self.purchases = table.iloc[order].reset_index(drop=True)
        self.purchases["bundle"] = catalogue.labels.take(bundle[order])
        self.purchase_cell = cell[order]
        purchase, offer = expand(catalogue.starts, bundle[order])
        self.contents = Contents(purchase, catalogue.product[offer], catalogue.units[offer])
        self.buying_trips = sums(self.purchase_cell, self.purchases["trips"].to_numpy(), len(self.markets))
        checks.check_outside_option(self.markets, self.buying_trips, self._files, problems)

        offers = np.column_stack([market[order][purchase], self.contents.product, self.contents.units])
        problems.add_each(
            np.unique(offers[self.price_rows(*offers.T) < 0], axis=0),
            lambda row: (
                f"{self._files['prices']}, market {self.market_names[row[0]]}: no price for "
                f"{self.product_names[row[1]]}*{row[2]}, which {self._files['purchases']} shows was bought. Add it."
            ),
        )
