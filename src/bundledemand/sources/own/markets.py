"""A folder of receipts as market tables, in one call."""

from collections.abc import Sequence

from bundledemand.core.errors import Problems, suggestion
from bundledemand.core.flow import Flow
from bundledemand.core.whole_files import PathLike
from bundledemand.markets.instruments import NEEDS
from bundledemand.markets.pipeline import build_markets
from bundledemand.markets.prices import pack_totals
from bundledemand.markets.tables import MarketTables
from bundledemand.reading.files import table_files
from bundledemand.sources.own.receipts import read_receipts


def markets_from_receipts(
    folder: PathLike,
    *,
    characteristics: Sequence[str] = (),
    instruments: Sequence[str] = ("offer_price", "price_index"),
    unit_size: float = 1,
    period_weeks: int = 4,
    households: str = "buyers",
    groups: Sequence[str] = ("all",),
    group_by: str = "household_size",
    flow: Flow | None = None,
) -> MarketTables:
    """The arguments are the settings of those names. What each step drops is logged, with a warning if it is much."""
    problems, flow = Problems(), flow or Flow("receipts")
    known = {"instruments": ["offer_price", *NEEDS], "households": ["buyers", "all"]}
    for name, values in (("instruments", instruments), ("households", [households])):
        problems.add_each(
            [(name, value) for value in values if value not in known[name]],
            lambda case: f"{case[0]} cannot be '{case[1]}'. {suggestion(case[1], known[case[0]])}",
        )
    if not (unit_size > 0 and period_weeks >= 1 and period_weeks % 1 == 0):
        problems.add("unit_size must be positive, and period_weeks a whole number from 1.")
    problems.raise_if_any()
    read = read_receipts(folder, flow, characteristics)
    settings = {"instruments": instruments, "unit_litres": unit_size, "period_weeks": period_weeks, "cities": {}}
    settings |= {"households": households, "groups": groups, "group_by": group_by}
    packs, supplied = (
        pack_totals(read.sales, unit_size, period_weeks),
        {"prices": read.prices, "instruments": read.instruments},
    )
    return build_markets(read.trips, read.lines, packs, settings, bool(table_files(folder, "shelf")), supplied, flow)
