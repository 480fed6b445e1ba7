"""From receipts whose products have categories to the shares of Wang's model."""

from collections.abc import Sequence

import pandas as pd

from bundledemand.core.errors import InputError
from bundledemand.core.flow import Flow
from bundledemand.core.notices import NoticeKind, Severity, listening, tell
from bundledemand.markets.elsewhere import require_elsewhere
from bundledemand.markets.prices import SHELF, characteristics_in
from bundledemand.markets.product_shares import PAIRS, income_mix
from bundledemand.markets.receipts import without_deals
from bundledemand.markets.share_instruments import Shifter, hausman_shifter, shifter, with_instruments
from bundledemand.markets.shares import ProductShares
from bundledemand.markets.supplied import by_market, weighted_means
from bundledemand.markets.trips import market_name, period_of

ZERO_SHARES = NoticeKind("zero_shares", Severity.CARE, "many shares are zero")
# Up to this part of a store's products may go unsold in a period without a warning.
TOLERATED_ZEROS = 5 * Flow.TOLERATED_LOSS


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
    """Wang's tables, in which a share is the part of a market's trips that buy the product.

    Instruments come from the `supplied` table and, if they are to be `built`, from prices in other stores.
    """
    trips = trips.assign(period=period_of(trips["week"], period_weeks))
    trips["market"] = market_name(trips["store"], trips["period"])
    sales = without_deals(sales)
    prices = typical_prices(lines, sales.assign(period=period_of(sales["week"], period_weeks)))
    with listening() as warnings:
        shares = _with_prices(_incidence(products, trips, lines, flow), prices, flow)
        attributes = products.set_index("product").drop(columns=shares.columns, errors="ignore")
        shares = shares.join(attributes, on="product")
        shares = shares.assign(brand=shares.get("brand", shares["producer"]))
        shares = shares.sort_values(["market", "product"], ignore_index=True)

        shifters = {}
        if built:
            require_elsewhere(prices)
            totals = prices[SHELF].assign(dollars=prices["price"], pounds=1.0)
            shifters["price"] = hausman_shifter(shares, dict.fromkeys(shares["category"].unique(), totals), {}, flow)
        if supplied is not None:
            shifters |= _supplied_shifters(shares, supplied, period_weeks, flow)
    mix = None
    if "income" in trips and trips["income"].notna().any():
        mix = income_mix(trips.assign(household_size=1.0), shares, income_cuts)
    return ProductShares(with_instruments(shares, shifters, mix, attributes=[]), mix, warnings=warnings, screen=False)


def _with_prices(shares: pd.DataFrame, prices: pd.DataFrame, flow: Flow) -> pd.DataFrame:
    shares = shares.merge(prices, how="left", on=SHELF)
    flow.flag(shares["price"].isna(), PAIRS, "no price in the market; the product's mean stands in")
    for name in prices.columns.drop(SHELF):
        mean = prices.groupby("product")[name].mean()
        shares[name] = shares[name].fillna(shares["product"].map(mean))
    unpriced = shares.loc[shares["price"].isna(), "product"]
    if len(unpriced):
        raise InputError(f"No purchase of {unpriced.iloc[0]} has a known amount and price. Correct its lines.")
    return shares


def _supplied_shifters(
    shares: pd.DataFrame, supplied: pd.DataFrame, period_weeks: int, flow: Flow
) -> dict[str, Shifter]:
    keys = ["market", "product"]
    table = by_market(supplied, "instruments", shares["market"], shares["product"], period_weeks, flow)
    shifters = {}
    for name, values in shares[keys].merge(table, how="left").drop(columns=keys).items():
        flow.flag(values.isna(), PAIRS, f"{name} is missing; the product's mean stands in")
        shifters[str(name)] = shifter(shares, values)
    return shifters


def _incidence(products: pd.DataFrame, trips: pd.DataFrame, lines: pd.DataFrame, flow: Flow) -> pd.DataFrame:
    """The share of each market's trips that buy each product.

    The model has one product of a category in a bundle, so a trip that buys several is split among them.
    """
    bought = lines[["trip", "product"]].drop_duplicates().merge(products[["product", "category"]])
    bought["share"] = 1 / bought.groupby(["trip", "category"])["product"].transform("size")
    flow.flag(bought["share"] < 1, "products bought", "one of several of its category on the trip, which they share")
    keys = ["market", *SHELF, "category"]
    rows = bought.merge(trips).sort_values("share").groupby(keys, as_index=False)["share"].sum()
    rows["share"] /= rows["market"].map(trips["market"].value_counts())

    category_share = rows.groupby(["market", "category"])["share"].transform("sum")
    full = (category_share > 1 - 1e-9).groupby(rows["market"]).transform("any")
    rows = flow.lose(rows, full, PAIRS, "every trip of the market buys some category")
    if rows.empty:
        raise InputError("In each market, every trip buys some category. List the trips without a purchase too.")
    _check_zeros(rows)
    return rows


def _check_zeros(shares: pd.DataFrame) -> None:
    markets = shares[["market", "store"]].drop_duplicates()
    carried = shares[["store", "product"]].drop_duplicates()
    unsold = 1 - len(shares) / len(markets.merge(carried))
    if unsold > TOLERATED_ZEROS:
        tell(
            ZERO_SHARES(
                f"Many shares are zero: {unsold:.0%} of a store's products go unsold in a period and count as not "
                "available, which biases α toward zero. Lengthen period_weeks, or merge small products."
            )
        )


def typical_prices(lines: pd.DataFrame, sales: pd.DataFrame) -> pd.DataFrame:
    """By store, period and product: the cost of the packs in its average purchase, and its characteristics.

    Unit values would move with the sizes that shoppers chose. A pack without a price counts at its mean.
    """
    pack = ["product", "litres"]
    known = lines[(lines["litres"] * lines["packs"] > 0) & (lines["dollars"] > 0)]
    purchases = known.groupby("product")["trip"].nunique()
    usual = known.groupby(pack)[["packs", "dollars"]].sum().div(purchases, axis="index", level="product")
    usual_cost = usual["dollars"].groupby("product").sum()

    sold = sales[sales["packs"] > 0].groupby([*SHELF, "litres"])[["packs", "dollars"]].sum()
    pack_prices = (sold["dollars"] / sold["packs"]).rename("price").reset_index()
    rows = pack_prices.join(usual, on=pack, how="inner")
    above_usual = rows["price"] * rows["packs"] - rows["dollars"]
    table = above_usual.groupby([rows[key] for key in SHELF]).sum().add(usual_cost, level="product").to_frame("price")
    names = characteristics_in(sales)
    if names:
        weight = sales.get("exposure", sales["packs"])
        table = table.join(weighted_means(sales[names], weight, [sales[key] for key in SHELF]))
    return table.reset_index()
