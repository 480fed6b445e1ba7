"""From receipts whose products have categories to the shares of Wang's model."""

from collections.abc import Sequence

import pandas as pd

from bundledemand.core.errors import InputError
from bundledemand.core.flow import Flow
from bundledemand.core.notices import NoticeKind, Severity, tell
from bundledemand.markets.elsewhere import require_elsewhere
from bundledemand.markets.prices import SHELF, characteristics_in
from bundledemand.markets.product_shares import hausman_shifter, income_mix, shifter, with_instruments
from bundledemand.markets.shares import ProductShares
from bundledemand.markets.supplied import by_market, weighted_means
from bundledemand.markets.trips import market_name, period_of

ZERO_SHARES = NoticeKind("zero_shares", Severity.CARE, "many shares are zero")


def receipt_shares(
    products: pd.DataFrame,
    trips: pd.DataFrame,
    lines: pd.DataFrame,
    sales: pd.DataFrame,
    *,
    period_weeks: int,
    income_cuts: Sequence[float],
    flow: Flow,
    supplied: pd.DataFrame | None = None,
    built: bool = True,
) -> ProductShares:
    """A share is the part of a market's trips that buy the product. `supplied` and `built` are instruments."""
    trips = trips.assign(period=period_of(trips["week"], period_weeks))
    trips["market"] = market_name(trips["store"], trips["period"])
    prices = typical_prices(lines, sales.assign(period=period_of(sales["week"], period_weeks)))
    shares = _incidence(products, trips, lines, flow).merge(prices, "left", SHELF)
    flow.flag(shares["price"].isna(), "market-product pairs", "no price in the market; the product's mean stands in")
    for name in prices.columns.drop(SHELF):
        shares[name] = shares[name].fillna(shares["product"].map(prices.groupby("product")[name].mean()))
    for product in shares.loc[shares["price"].isna(), "product"]:
        raise InputError(f"No purchase of {product} has a known amount and price. Correct its lines.")
    shares = shares.join(products.set_index("product").drop(columns=shares.columns, errors="ignore"), on="product")
    shares = shares.assign(brand=shares.get("brand", shares["producer"]))
    shares = shares.sort_values(["market", "product"], ignore_index=True)

    shifters = {}
    if built:
        require_elsewhere(prices)
        totals = prices[SHELF].assign(dollars=prices["price"], pounds=1.0)
        shifters["price"] = hausman_shifter(shares, dict.fromkeys(shares["category"].unique(), totals), {}, flow)
    if supplied is not None:
        table = by_market(supplied, "instruments", shares["market"], shares["product"], period_weeks, flow)
        for name, values in shares[["market", "product"]].merge(table, "left").iloc[:, 2:].items():
            flow.flag(values.isna(), "market-product pairs", f"{name} is missing; the product's mean stands in")
            shifters[str(name)] = shifter(shares, values)
    mix = None
    if "income" in trips and trips["income"].notna().any():
        mix = income_mix(trips.assign(household_size=1.0), shares, income_cuts)
    return ProductShares(with_instruments(shares, shifters, mix, []), mix)


def _incidence(products: pd.DataFrame, trips: pd.DataFrame, lines: pd.DataFrame, flow: Flow) -> pd.DataFrame:
    """The model has one product of a category in a bundle, so a trip that buys several is split among them."""
    bought = lines[["trip", "product"]].drop_duplicates().merge(products[["product", "category"]])
    bought["share"] = 1 / bought.groupby(["trip", "category"])["product"].transform("size")
    flow.flag(bought["share"] < 1, "products bought", "one of several of its category on the trip, which they share")
    keys = ["market", *SHELF, "category"]
    rows = bought.merge(trips).sort_values("share").groupby(keys, as_index=False)["share"].sum()
    rows["share"] /= rows["market"].map(trips["market"].value_counts())
    full = rows.groupby(["market", "category"])["share"].transform("sum") > 1 - 1e-9
    full = full.groupby(rows["market"]).transform("any")
    rows = flow.lose(rows, full, "market-product pairs", "every trip of the market buys some category")
    if rows.empty:
        raise InputError("In each market, every trip buys some category. List the trips without a purchase too.")
    unsold = 1 - len(rows) / len(
        rows[["market", "store"]].drop_duplicates().merge(rows[["store", "product"]].drop_duplicates())
    )
    if unsold > 5 * flow.TOLERATED_LOSS:
        tell(
            ZERO_SHARES(
                f"Many shares are zero: {unsold:.0%} of a store's products go unsold in a period and count as not "
                "available, which biases α toward zero. Lengthen period_weeks, or merge small products."
            )
        )
    return rows


def typical_prices(lines: pd.DataFrame, sales: pd.DataFrame) -> pd.DataFrame:
    """By store, period and product: the cost of the packs in its average purchase, and its characteristics.

    Unit values would move with the sizes that shoppers chose. A pack without a price counts at its mean.
    """
    pack, known = ["product", "litres"], lines[(lines["litres"] * lines["packs"] > 0) & (lines["dollars"] > 0)]
    usual = known.groupby(pack)[["packs", "dollars"]].sum()
    usual = usual.div(known.groupby("product")["trip"].nunique(), axis="index", level="product")
    sold = sales[sales["packs"] > 0].groupby([*SHELF, "litres"])[["packs", "dollars"]].sum()
    rows = (sold["dollars"] / sold["packs"]).rename("price").reset_index().join(usual, on=pack, how="inner")
    above = (rows["price"] * rows["packs"] - rows["dollars"]).groupby([rows[key] for key in SHELF]).sum()
    table = above.add(usual["dollars"].groupby("product").sum(), level="product").to_frame("price")
    if names := characteristics_in(sales):
        weight = sales.get("exposure", sales["packs"])
        table = table.join(weighted_means(sales[names], weight, [sales[key] for key in SHELF]))
    return table.reset_index()
