"""Prices by size, before and after the ban, for one and the same mix of products.

Large sizes are sold by cheaper products, so a mean over what is on offer at each size falls with size even where every
product has one price per size. Sizes are therefore compared only within a product and market.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.ticker import MaxNLocator

from bundledemand.exhibits.figure import Figure, series_style
from bundledemand.exhibits.names import scenario_label
from bundledemand.supply.interface import has_true_sizes, sizes_of

BANS = ["linear", "linear_as_printed"]
OFFER = ["market", "product", "units"]
# In multiples of the smallest offer, which is one unit unless the unit is smaller than any pack.
LARGEST_SHOWN = 20
# A size is shown if it is offered at least this share as often as the commonest.
RAREST_SHOWN = 0.1


def price_schedules(equilibria: pd.DataFrame, money: str = "$", others: Sequence[str] = ()) -> Figure:
    """A line for the observed prices, for each ban, and for each of the `others` among the scenarios."""
    policies = "the policies" if set(others) - set(BANS) else "a ban on quantity discounts"
    figure = Figure(f"Price schedules before and after {policies}", columns=2, size=(6.5, 3.3))
    per_offer, per_unit = figure.axes
    across = "True size, in units" if has_true_sizes(equilibria) else "Units"
    for axes, title in ((per_offer, "(a) Price of the offer"), (per_unit, "(b) Price per unit")):
        axes.set(title=title, xlabel=across, ylabel=f"Price ({money})")
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))

    offers, per_size = _comparable_offers(equilibria[equilibria["scenario"].isin([*BANS, *others])])
    if offers.empty:
        figure.notes.append("The figure is empty, since no ban and no scenario of your own has an equilibrium.")
        return figure
    sizes = offers.groupby("units")["size"].median()
    for place, (label, schedule) in enumerate(_at_fixed_mix(offers, per_size).items()):
        style = series_style(place - 1) if place else {"color": "0.2", "marker": "o", "markerfacecolor": "white"}
        per_offer.plot(sizes, sizes * schedule, label=label, **style)
        per_unit.plot(sizes, schedule, **style)
    for axes in figure.axes:
        axes.set_ylim(0, 1.05 * axes.get_ylim()[1])
    figure.legend_above(per_offer)
    figure.notes.append(
        "The mix of products is the same at every size and in every line. Each line is from a regression of the log "
        "price per unit on effects for each size and for each product in each market, at the mean of the latter. It "
        "uses the common sizes, and the offers that have a positive price in an equilibrium of every scenario shown."
    )
    return figure


def _comparable_offers(equilibria: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The offers that every line can use, with their `size`; and their prices per size, in a column for each line."""
    priced = equilibria[equilibria["solved"] & (equilibria["price"] > 0)]
    offers = priced.assign(size=sizes_of(priced)).drop_duplicates(OFFER).set_index(OFFER)
    prices = offers[["observed_price"]].set_axis(["Observed"], axis="columns")
    for name, rows in priced.groupby("scenario", sort=False):
        prices[scenario_label(name)] = rows.set_index(OFFER)["price"]
    per_size = prices.div(offers["size"], axis="index").reset_index(drop=True)
    offers = offers.reset_index()
    times_offered = offers.groupby("units")["size"].transform("size")
    is_small = offers["units"] <= LARGEST_SHOWN * offers["units"].min()
    is_common = times_offered >= RAREST_SHOWN * times_offered.max()
    used = is_small & is_common & per_size.notna().all(axis="columns")
    return offers[used], per_size[used]


def _at_fixed_mix(offers: pd.DataFrame, per_size: pd.DataFrame) -> pd.DataFrame:
    """Each column's price per size by `units`, for the mean product and market."""
    seller = offers.groupby(["market", "product"], observed=True).ngroup()
    is_of_size = pd.get_dummies(offers["units"], dtype=float)
    logs = np.log(per_size)

    def within(table: pd.DataFrame) -> pd.DataFrame:
        return table - table.groupby(seller).transform("mean")

    # Only differences between sizes are identified. Whatever constant the solution adds to them, the level takes off.
    of_sizes = np.linalg.lstsq(within(is_of_size), within(logs), rcond=1e-10)[0]
    level = (logs - is_of_size.to_numpy() @ of_sizes).groupby(seller).mean().mean()
    return np.exp(pd.DataFrame(of_sizes, is_of_size.columns, per_size.columns) + level)
