"""Prices and sizes that cannot be right, in the lines and in the lists of prices beside them."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from bundledemand.core.errors import InputError
from bundledemand.core.flow import Flow
from bundledemand.core.notices import NoticeKind, Severity, tell
from bundledemand.markets.bundles import to_units
from bundledemand.markets.receipts import LINES
from bundledemand.reading.distinct import spelt_out
from bundledemand.sources.implausible_packs import SET_ASIDE, packs_to_set_aside

PACK = ["product", "litres"]
# A price is stray at this many times its pack's median, which a misplaced decimal point exceeds even in a sale.
STRAY_RATIO = 6
# Coupons take what is paid much lower: to a 25th of the median in the Complete Journey's soft drinks.
LOWEST_PAID = 1 / 50
# A list is refused if its prices are this many times those paid, or that part of them.
REFUSED_RATIO = 5
# Within these ratios to what was paid, a list raises no notice. Coupons lower what is paid, but little raises it.
SAME_WEEK = (0.9, 1.5)
ANY_WEEK = (0.5, 2.0)
# With fewer lines than this no list is compared with them; with fewer of one pack, not that pack's rows.
FEWEST_LINES = 20
FEWEST_OF_PACK = 10
FEWEST_LISTED = 3
MOST_NAMED = 3

STRAY_PRICE = NoticeKind("stray_price", Severity.CARE, "some prices lie far from their pack's others")
LISTED_NOT_PAID = NoticeKind("listed_not_paid", Severity.CARE, "listed prices differ from those paid")


class PriceScreen(NamedTuple):
    """The checks of one folder, with its `files`, the setting implausible_packs as `treatment`, and the `flow`.

    Lines are netted, and have the `row` of their file.
    """

    files: dict[str, str]
    treatment: str
    flow: Flow

    def checked_shelf(self, shelf: pd.DataFrame, items: pd.DataFrame) -> pd.DataFrame:
        """The shelf without stray prices. `items` are the `usual_prices` of the lines."""
        paid = items.groupby(PACK).agg(price=("price", "median"), lines=("lines", "sum"))
        return self._checked_list(shelf, shelf["price"] / _packs_in(shelf), paid, "shelf")

    def checked_prices(self, prices: pd.DataFrame, lines: pd.DataFrame, unit_size: float | None) -> pd.DataFrame:
        """The table `prices` without stray ones. Only with a `unit_size` can they be compared with what was paid."""
        known = lines[_has_price(lines)] if unit_size else lines.head(0)
        units = to_units(known["packs"] * known["litres"], unit_size or 1).astype(float).rename("units")
        paid = known.groupby(["product", units], observed=True)["dollars"].agg(price="median", lines="size")
        paid = paid.reset_index().astype({"product": "str"}).set_index(["product", "units"])
        return self._checked_list(prices, prices["price"], paid, "prices")

    def checked_packs(
        self, lines: pd.DataFrame, items: pd.DataFrame, shelf: pd.DataFrame | None, products: pd.DataFrame
    ) -> tuple[pd.DataFrame, pd.DataFrame | None]:
        """The lines and the shelf. An implausible pack loses its size and is not listed; a stray price is unknown."""
        packs = items.assign(file=self.files["lines"])
        if shelf is not None:
            packs = pd.concat([packs, _unsold_packs(shelf, items).assign(file=self.files["shelf"])])
        packs = packs.reset_index(names="item").merge(products.filter(["product", "category"]), how="left")
        names = packs["product"] + " (" + packs["file"] + ", row " + packs["row"].astype("str") + ")"
        source = " and ".join(packs["file"].unique()) or self.files["lines"]
        judged = packs.assign(name=names, size=packs["litres"])
        aside = packs[packs_to_set_aside(judged, self.flow, self.treatment, source=source)]
        if len(aside):
            bought = aside.loc[aside["lines"] > 0, "item"]
            lines = lines.assign(litres=lines["litres"].mask(lines["item"].isin(bought)))
        if len(aside) and shelf is not None:
            is_aside = pd.MultiIndex.from_frame(shelf[PACK]).isin(pd.MultiIndex.from_frame(aside[PACK]))
            shelf = self.flow.drop(shelf, is_aside, "shelf prices", "the pack's price per size is implausible")
        return self._without_stray_paid(lines, items), shelf

    def compare_weeks(self, shelf: pd.DataFrame, bought: pd.DataFrame) -> None:
        """Tell if packs were bought at other prices than those listed in that store and week. Both are sales."""
        keys = ["store", "week", *PACK]
        both = bought[[*keys, "packs", "dollars"]].merge(shelf[[*keys, "packs", "dollars"]], on=keys)
        if len(both) >= FEWEST_LINES:
            ratio = (both["dollars_y"] / both["packs_y"]) / (both["dollars_x"] / both["packs_x"])
            self._tell_level(ratio.median(), SAME_WEEK, "shelf")

    def _without_stray_paid(self, lines: pd.DataFrame, items: pd.DataFrame) -> pd.DataFrame:
        price = (lines["dollars"] / lines["packs"]).where(_has_price(lines))
        usual_of = items["price"].reindex(range(lines["item"].max() + 1)).to_numpy()
        usual = usual_of[lines["item"]]
        stray = (price > STRAY_RATIO * usual) | (price < LOWEST_PAID * usual)
        if not stray.any():
            return lines
        cases = lines[stray].assign(price=price[stray], usual=usual[stray]).set_index("row").sort_index()
        self._tell_stray(cases, "litres", "lines", outcome="count as purchases without a price")
        self.flow.flag(stray, LINES, "the price is far from the pack's usual one")
        return lines.assign(dollars=lines["dollars"].mask(stray)) if self.treatment == SET_ASIDE else lines

    def _checked_list(self, table: pd.DataFrame, price: pd.Series, paid: pd.DataFrame, name: str) -> pd.DataFrame:
        """`paid` has the median `price` and the number of `lines`, by product and size or units."""
        keys = list(paid.index.names)
        bought = table[keys].join(paid, on=keys)
        if paid["lines"].sum() >= FEWEST_LINES:
            self._check_level(table, price / bought["price"], paid, name)

        own = price.groupby([table[key] for key in keys])
        usual_listed = own.transform("median").where(own.transform("count") >= FEWEST_LISTED)
        usual = bought["price"].where(bought["lines"] >= FEWEST_OF_PACK, usual_listed)
        ratio = price / usual
        stray = (ratio > STRAY_RATIO) | (ratio < 1 / STRAY_RATIO)
        if not stray.any():
            return table
        cases = table.assign(price=price, usual=usual)[stray]
        if self.treatment == SET_ASIDE and len(cases) > max(FEWEST_LINES, Flow.TOLERATED_LOSS * len(table)):
            raise InputError(
                f"{self.files[name]}: {len(cases):,} of {len(table):,} prices are far from their pack's usual one, by "
                f"a median factor of {ratio[stray].median():.3g}: {_described(cases, keys[1])}. Give all prices in "
                f"the money of {self.files['lines']}. If they are right, set implausible_packs=keep."
            )
        self._tell_stray(cases, keys[1], name, outcome="are left off their lists")
        reason = "the price is far from the pack's usual one"
        if self.treatment == SET_ASIDE:
            return self.flow.drop(table, stray, f"rows of {self.files[name]}", reason)
        self.flow.flag(stray, f"rows of {self.files[name]}", reason)
        return table

    def _check_level(self, table: pd.DataFrame, ratio: pd.Series, paid: pd.DataFrame, name: str) -> None:
        """Refuse a list in other money or measures. `ratio` is each row's price over what is paid for the same."""
        remedy = "Give both in the same money: cents in one table and whole currency in the other differ by 100."
        measure = paid.index.names[1]
        if name == "prices":
            remedy += " Its units must be those of the setting unit_size."
        if ratio.count():
            level = ratio.median()
            what = "prices"
        else:
            level = (table["price"] / table[measure]).median() / (
                paid["price"] / paid.index.get_level_values(1)
            ).median()
            what = "prices per size"
            remedy = "None of its sizes was bought. Give both in the same measure and money."
        if level > REFUSED_RATIO or level < 1 / REFUSED_RATIO:
            raise InputError(
                f"{self.files[name]}: its {what} are about {level:.3g} times those paid in {self.files['lines']}, at "
                f"the median. {remedy}"
            )
        if name == "prices" and ratio.count():
            self._tell_level(level, ANY_WEEK, name)

    def _tell_level(self, level: float, bounds: tuple[float, float], name: str) -> None:
        lowest, highest = bounds
        if not lowest <= level <= highest:
            tell(
                LISTED_NOT_PAID(
                    f"{self.files[name]}: its prices are {level:.3g} times those paid in {self.files['lines']}, at the "
                    "median. Give both in one currency, with the same taxes, deposits and promotions."
                )
            )

    def _tell_stray(self, cases: pd.DataFrame, measure: str, name: str, outcome: str) -> None:
        advice = "Correct them, or set implausible_packs=keep if they are right."
        if self.treatment != SET_ASIDE:
            outcome = "are kept, and can decide the estimates"
            advice = "Correct them if they are wrong."
        found = f"{self.files[name]}, {_described(cases, measure)}."
        tell(STRAY_PRICE(f"{found} Such rows, {len(cases):,} in all, {outcome}. {advice}"))


def usual_prices(lines: pd.DataFrame) -> pd.DataFrame:
    """By item with a size and a price: its product and litres, median `price`, number of `lines` and first `row`."""
    price = (lines["dollars"] / lines["packs"]).where(_has_price(lines))
    by_item = lines.assign(price=price).groupby("item")
    items = by_item.agg(
        product=("product", "first"),
        litres=("litres", "first"),
        price=("price", "median"),
        lines=("price", "count"),
        row=("row", "min"),
    )
    return items.assign(product=spelt_out(items["product"]))[items["lines"] > 0]


def _has_price(lines: pd.DataFrame) -> pd.Series:
    return (lines["litres"] > 0) & (lines["packs"] > 0) & (lines["dollars"] > 0)


def _packs_in(shelf: pd.DataFrame) -> pd.Series | int:
    return shelf["packs"].fillna(1) if "packs" in shelf else 1


def _unsold_packs(shelf: pd.DataFrame, items: pd.DataFrame) -> pd.DataFrame:
    """As `usual_prices`, for the packs that are only listed."""
    listed = shelf.assign(price=shelf["price"] / _packs_in(shelf), row=shelf.index)
    packs = listed.groupby(PACK).agg(price=("price", "median"), row=("row", "min"))
    return packs[~packs.index.isin(pd.MultiIndex.from_frame(items[PACK]))].reset_index().assign(lines=np.int64(0))


def _described(cases: pd.DataFrame, measure: str) -> str:
    """The first few stray prices in words. `measure` is the column `litres` or `units`."""
    amount = "a pack of {:g}" if measure == "litres" else "{:g} units"
    return "; ".join(
        f"row {row}: {case['product']} costs {case['price']:.6g} for {amount.format(case[measure])}, where "
        f"{case['usual']:.3g} is usual"
        for row, case in cases.head(MOST_NAMED).iterrows()
    )
