"""The five market tables that every source ends in and every estimator starts from."""

import hashlib
from collections.abc import Iterable, Mapping
from functools import cached_property
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from bundledemand.core.arrays import Flags, Floats, Ints, expand, find, sums
from bundledemand.core.errors import Problems
from bundledemand.core.notices import Notice, distinct, listening, restored, tell
from bundledemand.core.storage import write_frame
from bundledemand.core.threads import each
from bundledemand.core.whole_files import PathLike
from bundledemand.markets import checks
from bundledemand.markets.catalogue import parse_bundles
from bundledemand.markets.labels import MOST_UNITS
from bundledemand.markets.stray_values import STRAY_VALUE, OrderedTable, stray_values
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


class MarketOffers(NamedTuple):
    """Offers in markets, by their places in `market_names` and `product_names`."""

    market: Ints
    product: Ints
    units: Ints


class MarketTables:
    """The five tables from which the PONL is estimated, checked and with their rows in a fixed order.

    An *offer* is a product in a quantity, and a *cell* is a row of `markets`: one household group in one market.
    One `InputError` lists all that is wrong with the tables. A price, size or instrument that lies far from its
    product's others is kept, and named among the `warnings`.

    Args:
        products: The columns product and producer, and perhaps sugar_oz, the added sugar per unit.
        markets: market, store, period, group and trips, which counts those without a purchase too. Perhaps
            projected_trips.
        purchases: market, group, bundle (such as `cola*2+lemon*1`) and trips, which may be fractional weights.
        prices: market, product, units and the price of the whole offer. Perhaps posted_price, price_elsewhere,
            offer_size (the offer's true size, in units), offer_packs and deal_saving (which `no_multibuy` needs), and
            characteristics. It may list offers that did not sell.
        instruments: market, product, and a column for each excluded instrument.
        files: The name by which error messages call each table.
        warnings: Notices about the data, which every fit of these tables then lists.

    Attributes:
        products: The table, ordered by product.
        markets: The table, ordered by market and group.
        purchases: The table, ordered by cell and bundle, without rows of zero trips.
        prices: The table, ordered by market, product and units.
        instruments: The table, ordered by market and product.
        warnings: What was told while the tables were read or built. `only`, `write` and `read` keep it.
        product_names: The products, in order.
        market_names: The markets, in order.
        groups: The groups, in order.
        cell_market: Each cell's place in `market_names`.
        cell_group: Each cell's place in `groups`.
        buying_trips: Each cell's trips with a purchase.
        purchase_cell: The cell of each row of `purchases`.
        contents: The row of `purchases`, the product and the units of each offer in each bundle that was bought.
        content_prices: The row of `prices` for each element of `contents`.
        priced_offers: The market, product and units of each row of `prices`.

    Example:
        >>> markets = MarketTables.read("examples/ponl")
        >>> list(markets.groups), list(markets.purchases.columns)
        (['single', 'multi'], ['market', 'group', 'bundle', 'trips'])
        >>> list(markets.only(markets.market_names < "m003").market_names)
        ['m001', 'm002']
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
        warnings: Iterable[Notice] = (),
    ) -> None:
        self.warnings = distinct(map(restored, warnings))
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

        self._set_long_tables(tables, problems)
        self._price_contents(problems)
        problems.raise_if_any()
        prices = self.prices.astype({"units": np.int64})
        self.prices: pd.DataFrame = numeric_where_possible(prices, ["market", "product"])
        self._name_stray_values(tables)

    @classmethod
    def read(cls, folder: PathLike) -> Self:
        """Read the five tables from files that are named after them.

        Args:
            folder: It holds them as delimited text, Parquet, Stata or Excel files, which may be compressed.

        Returns:
            The checked tables, with the warnings that were stored with them or arose in reading.
        """
        with listening() as warnings:
            tables, files = read_tables(folder, checks.COLUMNS)
        return cls(**tables, files=files, warnings=warnings)

    def write(self, folder: PathLike) -> None:
        """Write the five tables as Parquet files, which carry the warnings.

        Args:
            folder: Where to put them. It is made if it does not exist.
        """
        for name in TABLES:
            write_frame(getattr(self, name), Path(folder) / f"{name}.parquet", warnings=self.warnings)

    def __repr__(self) -> str:
        return (
            f"<MarketTables: {len(self.market_names):,} markets, {len(self.products):,} products, "
            f"{len(self.purchases):,} bundle shares, groups {', '.join(self.groups)}>"
        )

    def price_rows(self, market: Ints, product: Ints, units: Ints | int) -> Ints:
        """Find offers in `prices`.

        Args:
            market: Each offer's place in `market_names`.
            product: Its place in `product_names`.
            units: Its units, or one number for all.

        Returns:
            Each offer's row, or -1 if it has no price.
        """
        size = self._size_numbers.take(np.broadcast_to(units, np.shape(product)), mode="clip")
        offer = self._offer_numbers[product, size]
        return find(self._price_keys, np.where(offer < 0, -2, market * self._offer_count + offer))

    @cached_property
    def instrument_values(self) -> Floats:
        """The table `instruments` as a matrix, without its keys."""
        return self.instruments.drop(columns=["market", "product"]).to_numpy(dtype=np.float64)

    @property
    def offer_sizes(self) -> Floats:
        """The true size of each row of `prices`, in units."""
        return self.prices.get(checks.OFFER_SIZE, self.prices["units"]).to_numpy(dtype=np.float64)

    @property
    def counted(self) -> bool:
        """Whether purchases are counts of trips, and not shares or totals with weights of any scale."""
        return checks.PROJECTED in self.markets or bool((self.purchases["trips"] % 1 == 0).all())

    @property
    def population_trips(self) -> Floats:
        """Each cell's weight in totals over groups and markets."""
        return self.markets.get(checks.PROJECTED, self.markets["trips"]).to_numpy()

    def only(self, wanted: Flags) -> Self:
        """The tables for some of the markets.

        Args:
            wanted: True or false for each of `market_names`.

        Returns:
            New tables, with the same products and warnings.
        """
        names = self.market_names[wanted]

        def rows_of(table: pd.DataFrame) -> pd.DataFrame:
            return table[table["market"].isin(names)]

        return type(self)(
            self.products,
            rows_of(self.markets),
            rows_of(self.purchases),
            rows_of(self.prices),
            rows_of(self.instruments),
            warnings=self.warnings,
        )

    def instrument_rows(self, market: Ints, product: Ints) -> Ints:
        """Find pairs of a market and a product in `instruments`.

        Args:
            market: Each pair's place in `market_names`.
            product: Its place in `product_names`.

        Returns:
            Each pair's row, or -1 if it has none.
        """
        return find(self._instrument_keys, self._pair_key(market, product))

    def fingerprint(self) -> str:
        """A digest of the purchases, prices and sizes, to tell whether a stored fit belongs to these tables.

        Returns:
            A SHA-256 in hexadecimal digits.
        """
        digest = hashlib.sha256()
        keys = (self.purchase_cell, *self.contents, self._offer_key(self.priced_offers))
        trips = (self.markets["trips"], self.purchases["trips"])
        prices = self.prices.filter(["price", checks.POSTED, checks.OFFER_SIZE]).to_numpy().T
        for values in (*keys, *trips, *prices):
            digest.update(np.asarray(values, dtype="<f8").tobytes())
        return digest.hexdigest()

    def _name_stray_values(self, given: Mapping[str, pd.DataFrame]) -> None:
        """Tables that were stored, or cut from others, have the notices already, with the rows of the user's files."""
        if any(notice.code == STRAY_VALUE.code for notice in self.warnings):
            return
        prices = OrderedTable("prices", self.prices, given["prices"], self.priced_offers.product)
        instrument_product = self._instrument_keys % len(self.product_names)
        instruments = OrderedTable("instruments", self.instruments, given["instruments"], instrument_product)
        for notice in stray_values(prices, instruments, self._files):
            tell(notice)
            self.warnings.append(notice)

    def _pair_key(self, market: Ints, product: Ints) -> Ints:
        return market * len(self.product_names) + product

    def _offer_key(self, offers: MarketOffers) -> Ints:
        return self._pair_key(offers.market, offers.product) * (MOST_UNITS + 1) + offers.units

    def _set_long_tables(self, tables: Mapping[str, pd.DataFrame], problems: Problems) -> None:
        """Each may have a thread, so each gathers its own problems. The slowest starts first."""
        setters = {"prices": self._set_prices, "instruments": self._set_instruments, "purchases": self._set_purchases}
        found = {name: Problems() for name in setters}
        each(lambda name: setters[name](tables[name], found[name]), ["purchases", "prices", "instruments"])
        for part in found.values():
            problems.messages += part.messages

    def _positions(self, name: str, column: pd.Series, problems: Problems) -> Ints:
        """The place of each market, group or product in a column of the table `name`, or -1."""
        known = {"market": self.market_names, "group": self.groups, "product": self.product_names}[column.name]
        home = "products" if column.name == "product" else "markets"
        return checks.positions(column, known, self._files[name], self._files[home], problems)

    def _in_order(self, name: str, table: pd.DataFrame, problems: Problems) -> tuple[pd.DataFrame, MarketOffers]:
        """`prices` or `instruments` in order, and the offer of each row that is not faulty."""
        market = self._positions(name, table["market"], problems)
        product = self._positions(name, table["product"], problems)
        if name == "prices":
            units = np.nan_to_num(table["units"].to_numpy()).clip(0, MOST_UNITS).astype(np.int64)
        else:
            units = np.ones(len(table), dtype=np.int64)
        offers = MarketOffers(market, product, units)
        keys = self._offer_key(offers)
        keys[(market < 0) | (product < 0) | (units < 1)] = -1
        if keys[0] >= 0 and (keys[1:] > keys[:-1]).all():
            return table.reset_index(drop=True), offers
        order = checks.order_without_repeats(table, keys, name, self._files[name], problems)
        kept = order[keys[order] >= 0]
        return table.iloc[order].reset_index(drop=True), MarketOffers(market[kept], product[kept], units[kept])

    def _set_prices(self, table: pd.DataFrame, problems: Problems) -> None:
        """Sizes and offers are numbered without gaps, which makes their rows quick to find."""
        self.prices, self.priced_offers = self._in_order("prices", table, problems)
        market, product, units = self.priced_offers
        # The last entry stands for all larger sizes, and the last column below for all sizes without a price.
        priced_sizes = np.append(np.bincount(units) > 0, False)
        self._size_numbers = _numbered(priced_sizes)
        size = self._size_numbers[units]
        listed = np.zeros((len(self.product_names), priced_sizes.sum() + 1), dtype=bool)
        listed[product, size] = True
        self._offer_numbers = _numbered(listed)
        self._offer_count = listed.sum()
        self._price_keys = market * self._offer_count + self._offer_numbers[product, size]

    def _set_instruments(self, table: pd.DataFrame, problems: Problems) -> None:
        self.instruments, pairs = self._in_order("instruments", table, problems)
        self._instrument_keys = self._pair_key(pairs.market, pairs.product)
        require_independent(self.instruments.drop(columns=["market", "product"]), self._files["instruments"], problems)

    def _cells_of(self, purchases: pd.DataFrame, problems: Problems) -> Ints:
        """Each row's cell, or -1."""
        market = self._positions("purchases", purchases["market"], problems)
        group = self._positions("purchases", purchases["group"], problems)
        cells = np.full((len(self.market_names), len(self.groups)), -1)
        cells[self.cell_market, self.cell_group] = np.arange(len(self.markets))
        named = (market >= 0) & (group >= 0)
        cell = np.where(named, cells[market, group], -1)
        without_cell = purchases.iloc[np.flatnonzero(named & (cell < 0))]
        problems.add_each(
            without_cell.drop_duplicates(["market", "group"]).itertuples(),
            lambda row: (
                f"{self._files['purchases']}, row {row.Index}: {self._files['markets']} has no row for "
                f"market {row.market}, group {row.group}."
            ),
        )
        return cell

    def _set_purchases(self, table: pd.DataFrame, problems: Problems) -> None:
        cell = self._cells_of(table, problems)
        bundle, bundles = parse_bundles(table["bundle"], self.product_names, self._files, problems)
        keys = np.where((cell < 0) | (bundle < 0), -1, cell * len(bundles.labels) + bundle)
        order = checks.order_without_repeats(table, keys, "purchases", self._files["purchases"], problems)
        kept = order[(keys[order] >= 0) & (table["trips"].to_numpy()[order] > 0)]

        unmoved = np.array_equal(kept, np.arange(len(table)))
        self.purchases = (table if unmoved else table.iloc[kept]).reset_index(drop=True)
        self.purchases["bundle"] = bundles.labels.take(bundle[kept])
        self.purchase_cell = cell[kept]
        purchase, offer = expand(bundles.starts, bundle[kept])
        self.contents = Contents(purchase, bundles.product[offer], bundles.units[offer])
        self.buying_trips = sums(self.purchase_cell, self.purchases["trips"].to_numpy(), len(self.markets))
        checks.check_outside_option(self.markets, self.buying_trips, self._files, problems)

    def _price_contents(self, problems: Problems) -> None:
        market = self.cell_market[self.purchase_cell][self.contents.purchase]
        bought = MarketOffers(market, self.contents.product, self.contents.units)
        self.content_prices = self.price_rows(*bought)

        def describe(offer: Ints) -> str:
            market, product, units = offer
            return (
                f"{self._files['prices']}, market {self.market_names[market]}: no price for "
                f"{self.product_names[product]}*{units}, which {self._files['purchases']} shows was bought. Add it."
            )

        unpriced = np.flatnonzero(self.content_prices < 0)
        offers = np.column_stack([part[unpriced] for part in bought])
        problems.add_each(np.unique(offers, axis=0), describe)


def _numbered(present: Flags) -> Ints:
    """0, 1, 2 and so on where `present` is true, and -1 elsewhere."""
    return np.where(present, present.cumsum().reshape(present.shape) - 1, -1)
