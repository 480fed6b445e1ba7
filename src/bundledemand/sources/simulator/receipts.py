"""A thin panel of simulated households, as one chain's receipts and shelf lists."""

import numpy as np
import pandas as pd

from bundledemand.core.seeds import stream
from bundledemand.sources.iri.products import LITRES_PER_OUNCE
from bundledemand.sources.simulator.geography import Store
from bundledemand.sources.simulator.shopping import DAYS_PER_PERIOD, draw_households, pack_lines, shop
from bundledemand.sources.simulator.world import PACK_OUNCES, Group, World, WorldDesign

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
    groups={"multi": Group(1.0, 1.0, 0.22, 0.0)},
)
VOIDED_SHARE = 0.01


def simulate_receipts(world: World, households: int = 1500) -> dict[str, pd.DataFrame]:
    """The tables products, trips, lines and shelf. A few lines are scanned twice, and the second voided."""
    people = draw_households(world.seed, households, 0.0).assign(abstains=False, region=0)
    names, sizes = world.products["product"].to_numpy(), np.round(PACK_OUNCES * LITRES_PER_OUNCE, 3)
    trips: list[pd.DataFrame] = []
    lines, shelf = [], []
    for number in range(world.design.stores):
        store = Store(number + 1, "", 0, [0] * world.design.periods)
        made, shelves = shop(world, store, people).trips, store.shelves(world)
        made.index += sum(map(len, trips))
        trips.append(made.assign(date=FIRST_DAY + pd.to_timedelta(made["day"], "D")))
        lines.append(pack_lines(world, made, shelves.pack_prices))
        period, product, pack = np.indices(shelves.pack_prices.shape).reshape(3, -1)
        listed = {"store": store.key, "date": FIRST_DAY + pd.to_timedelta(period * DAYS_PER_PERIOD, "D")}
        listed |= {"product": names[product], "size": sizes[pack], "price": shelves.pack_prices.ravel()}
        shelf.append(pd.DataFrame(listed).assign(display=shelves.display[period, product].astype(int)))
    bought = pd.concat(lines, ignore_index=True)
    twice = bought[stream(world.seed, "voids").random(len(bought)) < VOIDED_SHARE]
    bought = pd.concat([bought, twice, twice.assign(packs=-twice["packs"])]).sort_values("trip", kind="stable")
    bought = bought.assign(
        product=names[bought["product"]], size=sizes[bought["pack"]], spend=(bought["packs"] * bought["price"]).round(2)
    )
    return {
        "products": world.products[["product", "producer"]],
        "trips": pd.concat(trips).rename_axis("trip").reset_index()[["trip", "store", "date", "household"]],
        "lines": bought[["trip", "product", "packs", "size", "spend"]],
        "shelf": pd.concat(shelf),
    }
