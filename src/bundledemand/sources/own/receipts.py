"""A user's receipts, and the tables beside them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from bundledemand.core.errors import InputError, Problems
from bundledemand.core.flow import Flow
from bundledemand.core.notices import NoticeKind, Severity, tell
from bundledemand.core.whole_files import PathLike
from bundledemand.markets.prices import characteristics_in, sales_from_lines
from bundledemand.markets.receipts import TOGETHER, in_order, is_deal, net_lines, without_deals
from bundledemand.reading.columns import has_columns, typed
from bundledemand.reading.distinct import distinct_values, spelt_out
from bundledemand.reading.streaming import stream_tables
from bundledemand.reading.text import column_name
from bundledemand.sources.own.category import of_category
from bundledemand.sources.own.checks import Tables, checked_receipts
from bundledemand.sources.own.columns import COLUMNS, OPTIONAL_TABLES, TRAITS
from bundledemand.sources.own.dated import DAYS_PER_WEEK, by_week, day_numbers, first_day
from bundledemand.sources.own.extremes import PriceScreen, usual_prices
from bundledemand.sources.own.pools import StorePools
from bundledemand.sources.own.strays import tell_stray_lists, with_guests_anonymous, without_stray_dates
from bundledemand.sources.own.stretches import tell_stretches, tell_unlisted_weeks

ANY_PACKAGE = "any"

INFERRED_PROMOTIONS = NoticeKind("inferred_promotions", Severity.CARE, "some promotions are inferred from purchases")
INFERRED_PRICES = NoticeKind("inferred_prices", Severity.CARE, "some prices are inferred from purchases")


class Receipts(NamedTuple):
    """A user's tables as the IRI reader would give them. `prices` and `instruments` are empty unless supplied."""

    products: pd.DataFrame
    trips: pd.DataFrame
    lines: pd.DataFrame
    sales: pd.DataFrame
    prices: pd.DataFrame
    instruments: pd.DataFrame


def read_receipts(
    folder: PathLike,
    flow: Flow,
    characteristics: Sequence[str] = (),
    category_column: str | None = None,
    *,
    category: str | None = None,
    store_pools: int | None = None,
    implausible_packs: str = "set_aside",
    unit_size: float | None = None,
) -> Receipts:
    """Read and check a folder of receipts, net their lines, and put weeks in place of dates.

    Args:
        folder: It holds products, trips and lines, and perhaps shelf, prices and instruments.
        flow: Where to count what is dropped.
        characteristics: Each is taken from shelf or prices if it is there, and otherwise from lines.
        category_column: The column of products that holds their categories.
        category: The only one of those to read. A trip that buys none of it counts as one without a purchase.
        store_pools: How many pools the stores are merged into, if any.
        implausible_packs: Whether implausible packs and stray prices are `set_aside`, or only named (`keep`).
        unit_size: The size of a unit in the table prices, without which that is not compared with the lines.
    """
    tables, files = _checked_tables(folder, [column_name(name) for name in characteristics], category_column)
    if category is not None:
        tables = of_category(tables, category, files, flow)
    products = tables.pop("products")
    trips, lines = without_stray_dates(tables.pop("trips"), tables.pop("lines"), files["trips"], flow)
    trips = with_guests_anonymous(trips, files["trips"], flow)

    carried = characteristics_in(lines)
    lines = in_order(_with_items(lines, products).assign(row=lines.index.to_numpy(np.int32)), carried)
    tell_stretches(trips, lines, files)
    lines = net_lines(lines, flow, averaged=carried)
    if not len(lines):
        raise InputError(f"{files['lines']}: no purchase is left once returns are netted. Are the packs negative?")
    screen = PriceScreen(files, implausible_packs, flow)
    lines, lists = _screened(lines, tables, products, screen, unit_size)
    trips, lists = _in_weeks(trips, lists, files, flow)

    lines = lines.drop(columns="row").assign(trip=trips["trip"].array.take(lines["trip"].to_numpy()))
    sales = sales_from_lines(trips[["trip", "store", "week"]], lines)
    if "shelf" in lists:
        sales = _shelf_sales(lists.pop("shelf"), products, sales, screen)
    if pools := StorePools.of(trips["store"], store_pools, flow):
        trips = trips.assign(store=pools.of_trips(trips["store"]))
        sales = pools.of_sales(sales, listed="shelf" in files)
        lists = {name: pools.supplied(table) for name, table in lists.items()}
    if carried:
        tell(
            INFERRED_PROMOTIONS(
                f"Without a table shelf that has {', '.join(carried)}, it is known only for what sold, and inferred "
                "for the rest. That biases its coefficient toward zero where many offers go unsold."
            )
        )
    return Receipts(
        products=products.sort_values("product", ignore_index=True),
        trips=_as_text(trips).reset_index(drop=True),
        lines=_as_text(lines),
        sales=sales,
        prices=lists.get("prices", pd.DataFrame()),
        instruments=lists.get("instruments", pd.DataFrame()),
    )


def _checked_tables(
    folder: PathLike, characteristics: list[str], category_column: str | None
) -> tuple[Tables, dict[str, str]]:
    """The tables, once nothing in them is refused on its face, and their files' names."""
    used: dict[str, list[str] | None] = {
        name: [*COLUMNS[name].known, *TRAITS, *characteristics] for name in ("trips", "lines", "shelf", "prices")
    }
    tables, files = stream_tables(folder, COLUMNS, OPTIONAL_TABLES, used | {"instruments": None})
    if category_column:
        problems = Problems()
        has_columns(tables["products"], files["products"], problems, [category_column])
        problems.raise_if_any()
        as_text = typed(tables["products"], files["products"], problems, [category_column])
        tables["products"]["category"] = as_text[category_column]
        problems.raise_if_any()
    return checked_receipts(tables, files, characteristics), files


def _screened(
    lines: pd.DataFrame, lists: Tables, products: pd.DataFrame, screen: PriceScreen, unit_size: float | None
) -> tuple[pd.DataFrame, Tables]:
    """The lines and the optional tables, without the prices and sizes that cannot be right."""
    items = usual_prices(lines)
    shelf = screen.checked_shelf(lists["shelf"], items) if "shelf" in lists else None
    lines, shelf = screen.checked_packs(lines, items, shelf, products)
    screened = dict(lists)
    if shelf is not None:
        screened["shelf"] = shelf
    if "prices" in lists:
        screened["prices"] = screen.checked_prices(lists["prices"], lines, unit_size)
    return lines, screened


def _in_weeks(trips: pd.DataFrame, lists: Tables, files: dict[str, str], flow: Flow) -> tuple[pd.DataFrame, Tables]:
    """The trips and the optional tables, with weeks in place of any dates."""
    dates = trips["date"]
    start = first_day(dates, [table["date"] for table in lists.values() if "date" in table])
    day = day_numbers(dates) - day_numbers(pd.Series([start]))
    trips = trips.assign(week=day // DAYS_PER_WEEK + 1).drop(columns="date")
    weekly = {}
    for name, table in lists.items():
        # A fixed order, since sums round differently in another.
        weekly[name] = table.sort_values(list(table), ignore_index=True)
        if "date" in table:
            tell_stray_lists(table["date"], dates, files[name])
            weekly[name] = by_week(weekly[name], start, trips["week"].max(), files[name], flow)
            tell_unlisted_weeks(weekly[name], trips, start, files[name])
    return trips, weekly


def _with_items(table: pd.DataFrame, products: pd.DataFrame) -> pd.DataFrame:
    """With each row's producer, and its `item`: a number for the product in that package and size.

    Names are categories in the order of the alphabet, so that the numbers do not depend on that of the rows.
    """
    if "package" in table:
        found = distinct_values(table["package"])
        package = found.as_names(found.values.fillna(ANY_PACKAGE))
    else:
        package = pd.Series(pd.Categorical.from_codes(np.zeros(len(table), np.int8), [ANY_PACKAGE]), table.index)
    found = distinct_values(table["product"])
    table = table.assign(
        product=_sorted_categories(found.as_names(found.values)),
        package=_sorted_categories(package),
        producer=found.as_names(found.values.map(products.set_index("product")["producer"])),
    )
    size, sizes = pd.factorize(table["litres"], sort=True, use_na_sentinel=False)
    kind = table["product"].cat.codes.astype(np.int64) * len(package.cat.categories) + table["package"].cat.codes
    return table.assign(item=pd.factorize(kind * len(sizes) + size, sort=True)[0].astype(np.int32))


def _sorted_categories(names: pd.Series) -> pd.Series:
    return names.cat.reorder_categories(names.cat.categories.sort_values())


def _as_text(table: pd.DataFrame) -> pd.DataFrame:
    return table.assign(**{name: spelt_out(column) for name, column in table.items()})


def _shelf_sales(
    shelf: pd.DataFrame, products: pd.DataFrame, bought: pd.DataFrame, screen: PriceScreen
) -> pd.DataFrame:
    """The shelf as sales, as if each listed pack sold once a day.

    What was `bought` adds only the characteristics that it alone has.
    """
    flow = screen.flow
    shelf = flow.drop(shelf, shelf["price"].isna(), "shelf prices", "the price is empty, so the pack is not on sale")
    shelf = _as_text(_with_items(shelf, products)).reset_index(drop=True).rename(columns={"packs": TOGETHER})
    days = shelf["days"]
    shelf = shelf.rename(columns={"days": "packs"})
    shelf["dollars"] = shelf.pop("price") * days
    if TOGETHER in shelf:
        shelf[TOGETHER] = shelf[TOGETHER].fillna(1).astype(int)
        shelf["packs"] = days * shelf[TOGETHER]
        # A deal's row adds no weight to the pack's characteristics.
        shelf["exposure"] = days.mask(is_deal(shelf), 0)
    screen.compare_weeks(without_deals(shelf), bought)
    keys = ["store", "week", "product", "litres"]
    unlisted = ~pd.MultiIndex.from_frame(bought[keys]).isin(pd.MultiIndex.from_frame(shelf[keys]))
    flow.flag(unlisted, "items sold in a store and week", "the pack is not in the table shelf")
    if unlisted.mean() > flow.TOLERATED_LOSS:
        row = bought[unlisted].iloc[0]
        tell(
            INFERRED_PRICES(
                f"No shelf price covers {unlisted.mean():.0%} of the items sold, such as {row['product']} in size "
                f"{row['litres']:g} at {row['store']} in week {row['week']}. "
                "Each date of a store must list all its packs."
            )
        )
    if not characteristics_in(bought):
        return shelf
    exposed = bought.assign(exposure=bought["packs"], packs=0.0, dollars=0.0)
    if TOGETHER in shelf:
        exposed[TOGETHER] = 1
    return pd.concat([shelf.assign(exposure=shelf.get("exposure", days)), exposed], ignore_index=True)
