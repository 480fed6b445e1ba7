"""A folder of receipts as market tables, in one call."""

import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import get_args

from bundledemand.core.engine import Files
from bundledemand.core.errors import Problems, suggestion
from bundledemand.core.flow import Flow
from bundledemand.core.notices import listening
from bundledemand.core.storage import write_frame
from bundledemand.core.whole_files import PathLike
from bundledemand.markets.groups import Groups, UnknownTraits
from bundledemand.markets.instruments import NEEDS
from bundledemand.markets.pipeline import build_markets
from bundledemand.markets.prices import pack_totals
from bundledemand.markets.tables import MarketTables
from bundledemand.reading.files import table_files
from bundledemand.sources.own.receipts import read_receipts


def markets_from_receipts(
    folder: PathLike,
    *,
    category: str | None = None,
    characteristics: Sequence[str] = (),
    instruments: Sequence[str] = ("offer_price", "price_index"),
    unit_size: float = 1,
    period_weeks: int = 4,
    households: str = "buyers",
    groups: Groups = ("all",),
    group_by: str = "household_size",
    unknown_traits: str = "auto",
    measure: str = "exact",
    largest_purchase: float | None = None,
    store_pools: int | None = None,
    implausible_packs: str = "set_aside",
    flow: Flow | None = None,
) -> MarketTables:
    """Build the PONL's market tables from a folder of receipts, by the same steps as the workflow.

    What each step drops is logged, with a warning if it is much.

    Args:
        folder: It holds the tables `products`, `trips` and `lines`, and perhaps `shelf`, `prices` and `instruments`.
        category: The only one to read, of those in the products' column `category`. By default all are read together.
        characteristics: Columns of `shelf`, `prices` or `lines` to carry into the table `prices`.
        instruments: The prices elsewhere to build, of `offer_price`, `price_index`, `own_price`, `retailer_price`,
            `producer_price` and `bulk_price`. They join those of a table `instruments`.
        unit_size: The size of one unit, in the measure of the lines. Purchases are rounded up to whole units.
        period_weeks: The weeks in a period. A market is a store in a period.
        households: `buyers` keeps the households that buy at least once, as in the paper; `all` keeps every one.
        groups: Ranges of `group_by`, such as `["single:1", "multi:2+"]`. One bare name makes one group of all trips.
            Ranges under each of two traits are crossed, as in
            `{"income": ["low:0-49", "high:50+"], "past_litres": ["light:0-0.99", "heavy:1+"]}`.
        group_by: What groups are formed from: `household_size`, `income`, `children` or `past_litres`.
        unknown_traits: Trips of which a trait is unknown form the group `unknown` (`group`), or are dropped (`drop`).
            With `auto` they form it if they make over 3% of the purchases.
        measure: `exact` gives each offer its true size, and prices multi-buy deals. `rounded` takes whole units for
            the size, as in the paper.
        largest_purchase: Trips that buy more than this of one product, in the measure of the lines, are set aside.
        store_pools: The number of pools into which stores are dealt, where each is too small to be a market.
        implausible_packs: `set_aside` or `keep` the packs whose price per size is implausible.
        flow: Where to count what each step drops.

    Returns:
        The checked tables. Their `warnings` hold all that was told while the files were read and the tables built.

    Example:
        Two stores each have three trips on each of two days. One trip buys a bottle of cola, and another buys two.

        >>> import tempfile
        >>> import pandas as pd
        >>> products = pd.DataFrame({"product": ["cola"], "producer": ["North"]})
        >>> trips = pd.DataFrame({"trip": range(12), "store": ["east"] * 6 + ["west"] * 6})
        >>> trips["date"] = (["2024-01-01"] * 3 + ["2024-01-08"] * 3) * 2
        >>> lines = pd.DataFrame({"trip": [0, 1, 3, 4, 6, 7, 9, 10], "product": "cola", "packs": [1, 2] * 4, "size": 1})
        >>> lines["spend"] = [1.0, 1.8, 1.2, 2.0, 1.1, 2.1, 0.9, 1.7]
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     for name, table in {"products": products, "trips": trips, "lines": lines}.items():
        ...         table.to_csv(f"{folder}/{name}.csv", index=False)
        ...     markets = markets_from_receipts(folder, period_weeks=1)
        >>> markets
        <MarketTables: 4 markets, 1 products, 8 bundle shares, groups all>
        >>> markets.purchases.head(2)
             market group  bundle  trips
        0  east-001   all  cola*1    1.0
        1  east-001   all  cola*2    1.0
    """
    problems = Problems()
    _require_known("instruments", instruments, ["offer_price", *NEEDS], problems)
    _require_known("households", [households], ["buyers", "all"], problems)
    _require_known("unknown_traits", [unknown_traits], get_args(UnknownTraits), problems)
    _require_known("measure", [measure], ["exact", "rounded"], problems)
    _require_known("implausible_packs", [implausible_packs], ["set_aside", "keep"], problems)
    if largest_purchase is not None and not largest_purchase > 0:
        problems.add("largest_purchase must be positive, or None for no limit.")
    if store_pools is not None and not (store_pools >= 1 and store_pools % 1 == 0):
        problems.add("store_pools must be a whole number from 1, or None to keep each store.")
    if not (unit_size > 0 and period_weeks >= 1 and period_weeks % 1 == 0):
        problems.add("unit_size must be positive, and period_weeks a whole number from 1.")
    problems.raise_if_any()

    settings = {
        "instruments": instruments,
        "unit_litres": unit_size,
        "period_weeks": period_weeks,
        "cities": {},
        "households": households,
        "groups": groups,
        "group_by": group_by,
        "unknown_traits": unknown_traits,
        "measure": measure,
        "largest_purchase": largest_purchase,
    }
    flow = flow or Flow("receipts")
    with listening() as warnings, tempfile.TemporaryDirectory() as scratch:
        receipts = read_receipts(
            folder,
            flow,
            characteristics,
            category_column=None if category is None else "category",
            category=category,
            store_pools=store_pools,
            implausible_packs=implausible_packs,
            unit_size=unit_size,
        )
        # As in the workflow, the steps read the long tables from files, so that these need not stay in memory.
        trips = Path(scratch, "trips.parquet")
        lines = Path(scratch, "lines.parquet")
        write_frame(receipts.trips, trips)
        write_frame(receipts.lines, lines)
        packs = pack_totals(receipts.sales, unit_size, period_weeks, measure)
        supplied = {"prices": receipts.prices, "instruments": receipts.instruments}
        products = receipts.products
        del receipts
        markets = build_markets(
            Files([trips]),
            Files([lines]),
            packs,
            settings,
            store_files=bool(table_files(folder, "shelf")),
            supplied=supplied,
            flow=flow,
            scratch=Path(scratch),
            products=products,
        )
    markets.warnings = warnings
    return markets


def _require_known(name: str, values: Sequence[str], known: Sequence[str], problems: Problems) -> None:
    unknown = [value for value in values if value not in known]
    problems.add_each(unknown, lambda value: f"{name} cannot be '{value}'. {suggestion(value, known)}")
