"""Product-level shares: the input of Wang's model."""

import hashlib
from collections.abc import Iterable
from typing import Self

import numpy as np
import pandas as pd

from bundledemand.core.arrays import Ints
from bundledemand.core.errors import Problems
from bundledemand.core.notices import Notice, distinct, listening, restored
from bundledemand.core.storage import write_frame
from bundledemand.core.whole_files import PathLike
from bundledemand.markets.checks import order_without_repeats, positions
from bundledemand.markets.share_slips import share_slips
from bundledemand.markets.slips import told
from bundledemand.reading.columns import (
    has_columns,
    numeric_where_possible,
    report_cells,
    report_rows,
    require_independent,
    require_that,
    spelt_as_text,
    typed,
)
from bundledemand.reading.tables import Columns, is_supplied, read_tables
from bundledemand.reading.text import column_name

NAMES = ["market", "product", "category", "producer"]
PLACES = ["store", "period"]
OPTIONAL_TABLES = ("demographics", "bundles", "joint")
COLUMNS = {
    "shares": Columns(NAMES, ["share", "price"], levels="(?!instrument).*"),
    "demographics": Columns(["market"], ["weight"]),
    "bundles": Columns(["bundle", "market"]),
    "joint": Columns(["first"], ["share", "households"], levels=".*"),
}
# The tables that need not have all of those columns.
REQUIRED = {"demographics": ["weight"], "bundles": ["bundle"]}
MOMENT = ["name", "survey", "first", "second", "group"]


class ProductShares:
    """The tables from which Wang's model is estimated, checked and with their rows in a fixed order.

    One `InputError` lists all that is wrong with them.

    Args:
        shares: The columns market, product, category, producer, share and price, any characteristics, and
            instruments, whose names start with `instrument`. A product without a row in a market is not available
            there.
        demographics: A row for each kind of household, with its weight and a column for each trait. With a column
            market, they are by market.
        bundles: The column bundle, for a choice set of your own. Further columns, such as a discount, can be terms of
            synergies, and with a column market they are by market.
        joint: Micro moments. Of so many `households`, `share` buy a product of the term `first` and, unless it is
            empty, one of `second`. Optional: their market; `group`, a trait that is 1 for them and otherwise 0; the
            `survey` that they answered; and a `name` by which a specification can choose rows.
        files: The name by which error messages call each table.
        warnings: Notices about the data, which every fit of these tables then lists.
        screen: Whether to look for slips, such as a stray price or repeated data, and add warnings of them.

    Attributes:
        shares: The table, ordered by market and product.
        demographics: The table in order, or None.
        bundles: The table, or None.
        joint: The table in order and with all its optional columns, or None.
        warnings: What was told while the tables were read or built. `write` and `read` keep it.
        market_names: The markets, in order.
        files: The name by which error messages call each table.
        row_numbers: Where each row of `shares` stood in the table that was given.

    Example:
        >>> rows = pd.DataFrame({"market": ["west", "west", "east"], "product": ["milk", "cereal", "milk"]})
        >>> rows = rows.assign(category=rows["product"], producer="North", share=[0.3, 0.1, 0.2], price=[1, 3, 1.2])
        >>> data = ProductShares(rows)
        >>> data
        <ProductShares: 2 markets, 2 products>
        >>> data.shares[["market", "product", "share"]]
          market product  share
        0   east    milk    0.2
        1   west  cereal    0.1
        2   west    milk    0.3
    """

    def __init__(
        self,
        shares: pd.DataFrame,
        demographics: pd.DataFrame | None = None,
        bundles: pd.DataFrame | None = None,
        *,
        joint: pd.DataFrame | None = None,
        files: dict[str, str] | None = None,
        warnings: Iterable[Notice] = (),
        screen: bool = True,
    ) -> None:
        self.warnings = distinct(map(restored, warnings))
        self.files = {name: name for name in COLUMNS} | (files or {})
        given = {"shares": shares, "demographics": demographics, "bundles": bundles, "joint": joint}
        tables = {name: table.rename(columns=column_name) for name, table in given.items() if table is not None}
        problems = Problems()
        for name, table in tables.items():
            has_columns(table, self.files[name], problems, REQUIRED.get(name, COLUMNS[name].known))
        problems.raise_if_any()

        shares = self._checked_shares(tables["shares"], problems)
        self.market_names = pd.Index(shares["market"].unique())
        if bundles is not None:
            bundles = self._checked_bundles(tables["bundles"], problems)
        if demographics is not None:
            demographics = self._checked_demographics(tables["demographics"], problems)
        if joint is not None:
            joint = self._checked_moments(tables["joint"], problems)
        problems.raise_if_any()

        if screen:
            self.warnings = distinct(self.warnings, told(share_slips(shares, demographics, self.files)))
        self.row_numbers = shares.index
        self.shares = _with_numbers(shares.reset_index(drop=True))
        self.demographics = None if demographics is None else demographics.reset_index(drop=True)
        self.bundles = bundles
        self.joint = joint

    def _checked_shares(self, shares: pd.DataFrame, problems: Problems) -> pd.DataFrame:
        file = self.files["shares"]
        instruments = [name for name in shares if name.startswith("instrument")]
        shares = typed(shares, file, problems, NAMES, ["share", "price", *instruments])
        must = "positive; leave out a product that did not sell"
        require_that(shares["share"] > 0, shares["share"], must, file, problems)
        require_that(shares["price"] > 0, shares["price"], "positive", file, problems)
        require_independent(shares[instruments], file, problems)
        products = shares.drop_duplicates(["product", "category"])["product"]
        report_cells(
            products[products.duplicated()],
            lambda product: (
                f"product '{product}' is in two categories. Correct its category or, if they are two products, give "
                "each its own name."
            ),
            file,
            problems,
        )
        keys = shares.groupby(["market", "product"]).ngroup().to_numpy()
        if self._markets_span_places(shares, keys, problems):
            return shares
        # Shares have the keys of the PONL's instruments.
        return shares.iloc[order_without_repeats(shares, keys, "instruments", file, problems)]

    def _markets_span_places(self, shares: pd.DataFrame, keys: Ints, problems: Problems) -> bool:
        """Report rows for one market and product that differ in period or store, of which none is to be dropped."""
        places = shares.filter(PLACES).assign(key=keys).drop_duplicates()
        repeated = places.index[places["key"].duplicated()]
        fault = (
            f"an earlier row has this market and product, with another {' or '.join(shares.filter(PLACES))}. A market "
            "is one place in one period, so give each its own name."
        )
        report_rows(repeated, fault, self.files["shares"], problems)
        return len(repeated) > 0

    def _checked_bundles(self, bundles: pd.DataFrame, problems: Problems) -> pd.DataFrame:
        file = self.files["bundles"]
        bundles = typed(bundles, file, problems, list(bundles.filter(["bundle", "market"])))
        if "market" in bundles:
            positions(bundles["market"], self.market_names, file, self.files["shares"], problems)
        return bundles

    def _checked_demographics(self, demographics: pd.DataFrame, problems: Problems) -> pd.DataFrame:
        file = self.files["demographics"]
        keys = ["market"] if "market" in demographics else []
        numbers = demographics.columns.drop(keys)
        demographics = typed(demographics, file, problems, keys, numbers)
        require_that(demographics["weight"] > 0, demographics["weight"], "positive", file, problems)
        if "market" in demographics:
            positions(demographics["market"], self.market_names, file, self.files["shares"], problems)
            absent = self.market_names.difference(demographics["market"])
            remedy = f"Add its households, or remove it from {self.files['shares']}."
            problems.add_each(absent, lambda market: f"{file}: there is no row for market {market}. {remedy}")
        return demographics.sort_values([*keys, *sorted(numbers)])

    def _checked_moments(self, joint: pd.DataFrame, problems: Problems) -> pd.DataFrame:
        file = self.files["joint"]
        keys = [*MOMENT, "market"]
        joint = typed(joint, file, problems, ["first"], ["share", "households"])
        joint = joint.reindex(columns=[*keys, "share", "households"])
        for name in keys:
            filled = joint[name].astype("str").fillna("") != ""
            text = typed(joint.loc[filled, [name]], file, problems, [name])[name]
            joint[name] = text.reindex(joint.index, fill_value="").astype("str")
        require_that(joint["share"].between(0, 1), joint["share"], "from 0 to 1", file, problems)
        require_that(joint["households"] > 0, joint["households"], "positive", file, problems)
        positions(joint["market"][joint["market"] != ""], self.market_names, file, self.files["shares"], problems)
        repeated = joint.duplicated([key for key in keys if key != "name"])
        report_rows(
            joint.index[repeated],
            "it repeats a moment. Remove it or, if it is from another sample, name that in the column survey.",
            file,
            problems,
        )
        return joint.sort_values(keys)

    @classmethod
    def read(cls, folder: PathLike) -> Self:
        """Read `shares`, and the other tables if they exist, from files that are named after them.

        Args:
            folder: It holds them as delimited text, Parquet, Stata or Excel files, which may be compressed.

        Returns:
            The checked tables, with the warnings that were stored with them or arose in reading.
        """
        with listening() as warnings:
            tables, files = read_tables(folder, COLUMNS, OPTIONAL_TABLES)
        given = {name: table for name, table in tables.items() if name == "shares" or len(table)}
        return cls(**given, files=files, warnings=warnings, screen=is_supplied(folder, "shares"))

    def write(self, folder: PathLike) -> None:
        """Write all four tables as Parquet files, which carry the warnings. An absent table has no rows.

        Args:
            folder: Where to put them. It is made if it does not exist.
        """
        for name in COLUMNS:
            table = getattr(self, name)
            if table is None:
                table = pd.DataFrame()
            rows = self.row_numbers if name == "shares" else table.index
            write_frame(table, f"{folder}/{name}.parquet", origin=(self.files[name], rows), warnings=self.warnings)

    def fingerprint(self) -> str:
        """A digest of the shares and prices, to tell whether a stored fit belongs to these tables.

        Returns:
            A SHA-256 in hexadecimal digits.
        """
        numbers = np.ascontiguousarray(self.shares[["share", "price"]], dtype="<f8")
        return hashlib.sha256(numbers.tobytes()).hexdigest()

    def __repr__(self) -> str:
        return f"<ProductShares: {len(self.market_names):,} markets, {self.shares['product'].nunique():,} products>"


def _with_numbers(shares: pd.DataFrame) -> pd.DataFrame:
    """Further columns become numbers, except stores and periods that would then merge, as `007` and `7` would."""
    numeric = numeric_where_possible(shares, NAMES)
    for name, column in shares.filter(PLACES).select_dtypes(exclude="number").items():
        names = spelt_as_text(column).replace("", np.nan)
        if not pd.api.types.is_numeric_dtype(numeric[name]) or numeric[name].nunique() < names.nunique():
            numeric[name] = names
    return numeric
