"""The five market tables that every source ends in and every estimator starts from."""

import hashlib
from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from bundledemand.core.arrays import Flags, Floats, Ints, expand, find, sums
from bundledemand.core.errors import Problems
from bundledemand.core.notices import Notice, listening
from bundledemand.core.storage import write_frame
from bundledemand.core.threads import each
from bundledemand.core.whole_files import PathLike
from bundledemand.markets import checks
from bundledemand.markets.catalogue import parse_bundles
from bundledemand.markets.labels import MOST_UNITS
from bundledemand.reading.columns import numeric_where_possible, require_independent
from bundledemand.reading.tables import read_tables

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
    `priced_offers` has the market, product and units of each row of `prices`, and `content_prices` that row for each
    element of `contents`. `files` gives the names by which error messages call the tables.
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
        self.warnings: list[Notice] = []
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

        steps = {"prices": self._set_prices, "instruments": self._set_instruments, "purchases": self._set_purchases}
        found = {name: Problems() for name in steps}
        each(lambda name: steps[name](tables[name], found[name]), ["purchases", "prices", "instruments"])
        problems.messages += [message for part in found.values() for message in part.messages]
        self._price_contents(problems)
        problems.raise_if_any()
        self.prices: pd.DataFrame = numeric_where_possible(
            self.prices.astype({"units": np.int64}), ["market", "product"]
        )

    @classmethod
    def read(cls, folder: PathLike) -> Self:
        """Read the five tables from a folder of files named after them."""
        with listening() as warnings:
            tables, files = read_tables(folder, checks.COLUMNS)
        markets = cls(**tables, files=files)
        markets.warnings = warnings
        return markets

    def write(self, folder: PathLike) -> None:
        """Write the five tables as Parquet files."""
        for name in TABLES:
            write_frame(getattr(self, name), Path(folder) / f"{name}.parquet", warnings=self.warnings)

    def __repr__(self) -> str:
        return (
            f"<MarketTables: {len(self.market_names):,} markets, {len(self.products):,} products, "
            f"{len(self.purchases):,} bundle shares, groups {', '.join(self.groups)}>"
        )

    def price_rows(self, market: Ints, product: Ints, units: Ints | int) -> Ints:
        """The row of `prices` for each offer, or -1."""
        size = self._size_numbers.take(np.broadcast_to(units, np.shape(product)), mode="clip")
        offer = self._offer_numbers[product, size]
        return find(self._price_keys, np.where(offer < 0, -2, market * self._offer_count + offer))

    @cached_property
    def instrument_values(self) -> Floats:
        return self.instruments.drop(columns=["market", "product"]).to_numpy(dtype=np.float64)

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
        return find(self._instrument_keys, market * len(self.product_names) + product)

    def fingerprint(self) -> str:
        """A digest of the purchases and prices, to tell whether a stored fit belongs to these tables."""
        digest = hashlib.sha256()
        numbers = (
            self.markets["trips"],
            self.purchases["trips"],
            *self.prices.filter(["price", checks.POSTED]).to_numpy().T,
        )
        for values in (self.purchase_cell, *self.contents, self._key(*self.priced_offers), *numbers):
            digest.update(np.asarray(values, dtype="<f8").tobytes())
        return digest.hexdigest()

    def _key(self, market: Ints, product: Ints, units: Ints | int) -> Ints:
        return np.asarray((market * len(self.product_names) + product) * (MOST_UNITS + 1) + units)

    def _positions(self, name: str, table: pd.DataFrame, columns: Sequence[str], problems: Problems) -> list[Ints]:
        homes = {
            "market": (self.market_names, self._files["markets"]),
            "group": (self.groups, self._files["markets"]),
            "product": (self.product_names, self._files["products"]),
        }
        return [
            checks.positions(table[column], homes[column][0], self._files[name], homes[column][1], problems)
            for column in columns
        ]

    def _keyed(
        self, name: str, table: pd.DataFrame, problems: Problems
    ) -> tuple[pd.DataFrame, tuple[Ints, Ints, Ints]]:
        """`prices` or `instruments` in order, and each row's market, product and units, without the faulty rows."""
        market, product = self._positions(name, table, ["market", "product"], problems)
        units = np.ones(len(table), dtype=np.int64)
        if name == "prices":
            units = np.nan_to_num(table["units"].to_numpy()).clip(0, MOST_UNITS).astype(np.int64)
        keys = self._key(market, product, units)
        keys[(market < 0) | (product < 0) | (units < 1)] = -1
        if keys[0] >= 0 and (keys[1:] > keys[:-1]).all():
            return table.reset_index(drop=True), (market, product, units)
        order = checks.order_without_repeats(table, keys, name, self._files[name], problems)
        kept = order[keys[order] >= 0]
        return table.iloc[order].reset_index(drop=True), (market[kept], product[kept], units[kept])

    def _set_prices(self, table: pd.DataFrame, problems: Problems) -> None:
        """Sizes and offers are numbered without gaps, which makes their rows quick to find. Absent ones are -1."""
        self.prices, self.priced_offers = self._keyed("prices", table, problems)
        market, product, units = self.priced_offers
        sizes = np.append(np.bincount(units) > 0, False)
        self._size_numbers = np.where(sizes, np.cumsum(sizes) - 1, -1)
        listed, size = np.zeros((len(self.product_names), sizes.sum() + 1), dtype=bool), self._size_numbers[units]
        listed[product, size] = True
        self._offer_numbers, self._offer_count = (
            np.where(listed, listed.cumsum().reshape(listed.shape) - 1, -1),
            listed.sum(),
        )
        self._price_keys = market * self._offer_count + self._offer_numbers[product, size]

    def _set_instruments(self, table: pd.DataFrame, problems: Problems) -> None:
        self.instruments, (market, product, _) = self._keyed("instruments", table, problems)
        self._instrument_keys = market * len(self.product_names) + product
        require_independent(self.instruments.drop(columns=["market", "product"]), self._files["instruments"], problems)

    def _set_purchases(self, table: pd.DataFrame, problems: Problems) -> None:
        market, group = self._positions("purchases", table, ["market", "group"], problems)
        cells = np.full((len(self.market_names), len(self.groups)), -1)
        cells[self.cell_market, self.cell_group] = np.arange(len(self.markets))
        named = (market >= 0) & (group >= 0)
        cell = np.where(named, cells[market, group], -1)
        problems.add_each(
            table.iloc[np.flatnonzero(named & (cell < 0))].drop_duplicates(["market", "group"]).itertuples(),
            lambda row: (
                f"{self._files['purchases']}, row {row.Index}: {self._files['markets']} has no row for "
                f"market {row.market}, group {row.group}."
            ),
        )
        bundle, catalogue = parse_bundles(table["bundle"], self.product_names, self._files, problems)
        keys = np.where((cell < 0) | (bundle < 0), -1, cell * len(catalogue.labels) + bundle)
        order = checks.order_without_repeats(table, keys, "purchases", self._files["purchases"], problems)
        order = order[(keys[order] >= 0) & (table["trips"].to_numpy()[order] > 0)]

        unmoved = np.array_equal(order, np.arange(len(table)))
        self.purchases = (table if unmoved else table.iloc[order]).reset_index(drop=True)
        self.purchases["bundle"] = catalogue.labels.take(bundle[order])
        self.purchase_cell = cell[order]
        purchase, offer = expand(catalogue.starts, bundle[order])
        self.contents = Contents(purchase, catalogue.product[offer], catalogue.units[offer])
        self.buying_trips = sums(self.purchase_cell, self.purchases["trips"].to_numpy(), len(self.markets))
        checks.check_outside_option(self.markets, self.buying_trips, self._files, problems)

    def _price_contents(self, problems: Problems) -> None:
        offers = self.cell_market[self.purchase_cell][self.contents.purchase], *self.contents[1:]
        self.content_prices = self.price_rows(*offers)
        unpriced = np.flatnonzero(self.content_prices < 0)
        problems.add_each(
            np.unique(np.column_stack([part[unpriced] for part in offers]), axis=0),
            lambda row: (
                f"{self._files['prices']}, market {self.market_names[row[0]]}: no price for "
                f"{self.product_names[row[1]]}*{row[2]}, which {self._files['purchases']} shows was bought. Add it."
            ),
        )
