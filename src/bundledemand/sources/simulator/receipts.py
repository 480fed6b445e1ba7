"""A thin panel of simulated households, as one chain's receipts and shelf lists."""

import numpy as np
import pandas as pd

from bundledemand.core.arrays import Floats
from bundledemand.core.seeds import stream
from bundledemand.sources.shared import LITRES_PER_OUNCE
from bundledemand.sources.simulator.calendar import DAYS_PER_PERIOD
from bundledemand.sources.simulator.geography import Store
from bundledemand.sources.simulator.shopping import draw_households, pack_lines, shop_everywhere
from bundledemand.sources.simulator.world import OFFER_PACKS, PACK_OUNCES, Group, Shelves, World, WorldDesign

FIRST_DAY = pd.Timestamp("2024-01-01")
# With 400 trips a market, about half of the single units go unsold.
THIN = WorldDesign(
    products=8,
    stores=8,
    periods=39,
    trips=400,
    mixed_bundles=40,
    single_unit_share=0.08,
    mixed_share=0.1,
    popularity_decay=0.3,
    groups={"multi": Group(trip_share=1.0, price_coefficient=1.0, purchase_rate=0.22, size_taste=0.0)},
)
VOIDED_SHARE = 0.01
PACK_LITRES = np.round(PACK_OUNCES * LITRES_PER_OUNCE, 3)


class MultiBuyWorld(World):
    """A world whose chain takes `discount` off two or more packs of one size, for half of the products in each period.

    Its receipts show the deals, and its shelf lists only the prices of single packs.

    Attributes:
        discounts: The share that is taken off, periods × products.
    """

    def __init__(self, design: WorldDesign, seed: int, discount: float) -> None:
        super().__init__(design, seed)
        on_deal = stream(seed, "deals").random((design.periods, design.products)) < 0.5
        self.discounts = discount * on_deal

    def savings(self, shelves: Shelves) -> Floats:
        """What the deals take off each offer's price, periods × products × offers."""
        in_deal = OFFER_PACKS * (OFFER_PACKS > 1)
        return self.discounts[..., None] * (shelves.pack_prices @ in_deal.T)

    def utilities(self, store: object, shelves: Shelves, group: str) -> Floats:
        """δ at the prices with deals. The design's shares are those at the average saving."""
        savings = self.savings(shelves).reshape(self.design.periods, -1)
        average = self.discounts.mean() * (self.base_prices @ (OFFER_PACKS * (OFFER_PACKS > 1)).T).ravel()
        alpha = self.design.groups[group].price_coefficient
        return super().utilities(store, shelves, group) + alpha * (savings - average) @ self.holds_offer.T


def simulate_receipts(world: World, households: int = 1500) -> dict[str, pd.DataFrame]:
    """The tables products, trips, lines and shelf."""
    people = draw_households(world.seed, households, single_share=0.0).assign(abstains=False, region=0)
    one_chain: list[int | None] = [0] * world.design.periods
    stores = [
        Store(number + 1, city="", region=0, chains=one_chain, panel=True) for number in range(world.design.stores)
    ]
    trips = shop_everywhere(world, stores, people).trips
    bought = pd.concat([pack_lines(world, store, trips) for store in stores], ignore_index=True)
    if isinstance(world, MultiBuyWorld):
        period = trips["day"].to_numpy()[bought["trip"]] // DAYS_PER_PERIOD
        bought["price"] *= 1 - world.discounts[period, bought["product"]] * (bought["packs"] > 1)
    trips = trips.assign(trip=trips.index, date=FIRST_DAY + pd.to_timedelta(trips["day"], "D"))
    return {
        "products": world.products[["product", "producer"]],
        "trips": trips[["trip", "store", "date", "household"]],
        "lines": _lines(world, bought),
        "shelf": pd.concat([_shelf(world, store) for store in stores]),
    }


def _lines(world: World, bought: pd.DataFrame) -> pd.DataFrame:
    """The receipts' lines. A few are scanned twice, and the second voided."""
    twice = bought[stream(world.seed, "voids").random(len(bought)) < VOIDED_SHARE]
    voids = twice.assign(packs=-twice["packs"])
    lines = pd.concat([bought, twice, voids]).sort_values("trip", kind="stable")
    lines = lines.assign(
        product=world.products["product"].to_numpy()[lines["product"]],
        size=PACK_LITRES[lines["pack"]],
        spend=(lines["packs"] * lines["price"]).round(2),
    )
    return lines[["trip", "product", "packs", "size", "spend"]]


def _shelf(world: World, store: Store) -> pd.DataFrame:
    """A store's price and display of every pack, from the first day of each period."""
    shelves = store.shelves(world)
    period, product, pack = np.indices(shelves.pack_prices.shape).reshape(3, -1)
    return pd.DataFrame(
        {
            "store": store.key,
            "date": FIRST_DAY + pd.to_timedelta(period * DAYS_PER_PERIOD, "D"),
            "product": world.products["product"].to_numpy()[product],
            "size": PACK_LITRES[pack],
            "price": shelves.pack_prices.ravel(),
            "display": shelves.display[period, product].astype(int),
        }
    )
