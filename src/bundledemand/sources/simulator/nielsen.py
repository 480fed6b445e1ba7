"""The simulated soft-drink shoppers as the Kilts Center's files, in both layouts and with their traps."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import duckdb
import numpy as np
import pandas as pd

from bundledemand.core.seeds import stream
from bundledemand.sources.simulator.geography import Store
from bundledemand.sources.simulator.shopping import DAYS_PER_PERIOD, draw_households, pack_lines, shop
from bundledemand.sources.simulator.soft_drinks import PACKS, WEEKLY_PACKS
from bundledemand.sources.simulator.world import OTHERS, World

FIRST_NEW_YEAR, DAYS_PER_YEAR = 2021, 364
# Each pack's containers, their size and its unit, and the brand under which `Others` sells it.
CONTAINERS = [
    (1, 20, "OZ", 'CAFÉ 2" R'),
    (1, 67.63, "OZ", "VALLEY R"),
    (12, 12, "OZ", "CTL BR R"),
    (24, 0.375, "QT", "CTL BR R"),
]
# Other purchases: their modules, and the first of their barcodes, which lie beyond the soft drinks'.
OTHER_MODULES, OTHER_BARCODES = 1000, 10**10
_OTHER_ITEMS = f"""
SELECT lpad(({OTHER_BARCODES} + range)::VARCHAR, 12, '0') AS upc, 1 AS upc_ver_uc,
    2000 + range % {OTHER_MODULES} AS module, 'OTHER BRAND ' || range % 5000 AS brand, 1 AS multi,
    16.0::DOUBLE AS amount, 'OZ' AS measure FROM range($other_items)
"""
_PURCHASES = f"""
FROM lines UNION ALL BY NAME
SELECT 1 + range * $trips // $other_lines AS trip_code_uc, 1 AS quantity, 2.49 AS total_price_paid, 0 AS coupon_value,
    0 AS deal_flag_uc, range * 7919 % $other_items AS number,
    lpad(({OTHER_BARCODES} + number)::VARCHAR, 12, '0') AS upc,
    1 AS upc_ver_uc, 2000 + number % {OTHER_MODULES} AS module, 'OTHER BRAND ' || number % 5000 AS brand, 1 AS multi,
    16.0::DOUBLE AS amount, 'OZ' AS measure
FROM range($other_lines)
"""
_PAID = """quantity, total_price_paid::DECIMAL(9, 2) AS total_price_paid, coupon_value::DECIMAL(9, 2) AS coupon_value,
    deal_flag_uc"""
_OLD_PURCHASES = f"SELECT trip_code_uc, upc, upc_ver_uc, {_PAID} FROM ({_PURCHASES})"
_NEW_PURCHASES = f"""
SELECT trip_code_uc, upc, {_PAID}, module AS product_module_code_hms,
    replace(brand, 'CTL BR R', 'MASKED') AS brand_descr_hms,
    lpad(round(1000 * amount)::BIGINT::VARCHAR, 7, '0') AS size1_amount_hms, measure || '  ' AS size1_unit_hms,
    if(multi = 1, 0, multi) AS multi_hms FROM ({_PURCHASES})
"""
_MASTER = f"""
SELECT upc, upc_ver_uc, brand || ' ' || amount || '"' AS upc_descr, module AS product_module_code,
    'THE DESCRIPTION OF MODULE ' || module AS product_module_descr, 1503 AS product_group_code,
    'THE DESCRIPTION OF ITS GROUP' AS product_group_descr, 1 AS department_code, 'DRY GROCERY' AS department_descr,
    if(brand LIKE 'CTL BR%', 536746, 500000 + module) AS brand_code_uc, brand AS brand_descr, multi,
    amount AS size1_amount, measure || ' ' AS size1_units, 'ALL' AS dataset_found_uc
FROM (FROM items UNION ALL BY NAME {_OTHER_ITEMS})
"""


def first_day(year: int) -> pd.Timestamp:
    """A panel year starts on a Sunday in the December before."""
    return pd.offsets.Week(weekday=6).rollback(pd.Timestamp(year - 1, 12, 31))


def write_nielsen_folder(
    world: World,
    stores: Sequence[Store],
    households: int,
    years: Sequence[int],
    root: Path,
    *,
    scanner: bool = False,
    other_lines: float = 1.0,
    other_items: int = 100,
) -> None:
    """The design has 13 periods for each of `years`. `other_lines` are the purchases in other modules, per trip."""
    regions = len({store.region for store in stores if store.panel})
    people = draw_households(world.seed, households, world.design.groups["single"].trip_share, regions)
    made = [(shop(world, store, people).trips, store) for store in stores if store.panel]
    trips = pd.concat([rows for rows, _ in made], ignore_index=True)
    ends = np.cumsum([len(rows) for rows, _ in made])
    lines = pd.concat(
        pack_lines(world, trips.iloc[end - len(rows) : end], store.shelves(world).pack_prices)
        for end, (rows, store) in zip(ends, made, strict=True)
    )
    dmas = {city: 501 + number for number, city in enumerate(dict.fromkeys(store.city for store in stores))}
    people["dma"] = people["region"].map({store.region: dmas[store.city] for store in stores if store.panel})
    retailers = np.array([_retailers(store) for store in stores])
    store = pd.Index([store.key for store in stores]).get_indexer(trips["store"])
    trips["retailer"] = retailers[store, trips["day"] // DAYS_PER_PERIOD]

    root.mkdir(parents=True)
    (root / "README.txt").write_text("Simulated by bundledemand in the Kilts Center's layout. Not NielsenIQ's data.\n")
    panel, versions = root / "nielsen_extracts" / "HMS", [_items(world, version) for version in (1, 2)]
    if min(years) < FIRST_NEW_YEAR:
        path = panel / "Master_Files" / "Latest" / "products.tsv"
        _write(path, _MASTER, items=pd.concat(versions), other_items=other_items)
    for number, year in enumerate(years):
        rng, old, items = stream(world.seed, "kilts", year), year < FIRST_NEW_YEAR, versions[number % 2]
        folder = panel / str(year) / "Annual_Files"
        names = {
            name: folder / (f"{name}s_{year}.tsv" if old else f"{name}.tsv")
            for name in ("panelist", "trip", "purchase")
        }
        own = trips[trips["day"] // DAYS_PER_YEAR == number]
        code = pd.Series(np.arange(1, len(own) + 1), own.index)
        _write(names["panelist"], "FROM people", people=_panelists(people, year, rng))
        _write(
            names["trip"],
            "SELECT * REPLACE (purchase_date::DATE AS purchase_date) FROM trips",
            trips=_trips(own, code, years[0], year, rng),
        )
        bought = _lines(lines[lines["trip"].isin(own.index)], code, items, rng)
        sizes = {"trips": len(own), "other_lines": round(other_lines * len(own)), "other_items": other_items}
        _write(names["purchase"], _OLD_PURCHASES if old else _NEW_PURCHASES, lines=bought, **sizes)
        if scanner:
            _write_scanner(world, stores, dmas, items, years, number, root / "nielsen_extracts" / "RMS")


def _write(path: Path, text: str, **named: Any) -> None:
    """In Latin-1, by replacing the one accented letter."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with duckdb.connect() as engine:
        engine.execute("SET enable_progress_bar = false")
        for name in [name for name, value in named.items() if isinstance(value, pd.DataFrame)]:
            engine.register(name, named.pop(name))
        for name in sorted(named, key=len, reverse=True):
            text = text.replace(f"${name}", str(int(named[name])))
        engine.sql(text).write_csv(str(path), sep="\t", quotechar="\1", header=True)
    with path.open("r+b") as source, path.open("r+b") as target:
        while block := source.read(2**24) + source.readline():
            target.write(block.replace("É".encode(), "É".encode("latin-1")))
        target.truncate()


def _retailers(store: Store) -> list[int]:
    return [900 + store.key % 100 if chain is None else 1 + chain for chain in store.chains]


def _items(world: World, version: int) -> pd.DataFrame:
    """By product and pack. Under its second version, each barcode stands for the next item."""
    product, pack = np.divmod(slots := np.arange(world.design.products * PACKS), PACKS)
    multi, amount, measure, small_brand = (np.array(values)[pack] for values in zip(*CONTAINERS, strict=True))
    name = world.products["product"].to_numpy()[product]
    return pd.DataFrame(
        {
            "upc": [f"{1_200_000 + (slot + version - 1) % len(slots):012d}" for slot in slots],
            "upc_ver_uc": version,
            "module": np.where(world.products["sugar_oz"].to_numpy()[product] == 0, 1553, 1484),
            "brand": np.where(name == OTHERS, small_brand, name),
            "multi": multi,
            "amount": amount,
            "measure": measure,
        }
    )


def _panelists(people: pd.DataFrame, year: int, rng: np.random.Generator) -> pd.DataFrame:
    """Each media market is a state, with three counties. From 2021 only these are given."""
    table = pd.DataFrame(
        {
            "Household_Cd": people.index,
            "Panel_Year": year,
            "Projection_Factor": np.ceil(rng.lognormal(7.3, 0.7, len(people))).astype(int),
            "Household_Income": np.array([4, 8, 10, 11, 13, 15, 17, 19, 21, 23, 26, 27])[people["income_code"] - 1],
            "Household_Size": people["size"].astype("str").where(people["size_known"], " ").to_numpy(),
            "Age_And_Presence_Of_Children": np.where(people["size"] > 2, 2, 9),
            "Fips_State_Cd": people["dma"].to_numpy() - 500,
            "Fips_County_Cd": 1 + np.arange(len(people)) % 3,
            "DMA_Cd": people["dma"].to_numpy(),
        }
    )
    if year < FIRST_NEW_YEAR:
        return table
    return table.drop(columns="DMA_Cd").rename(columns=lambda name: name.lower().replace("_cd", "_code"))


def _trips(trips: pd.DataFrame, code: pd.Series, first_year: int, year: int, rng: np.random.Generator) -> pd.DataFrame:
    """Codes start again each year, and one store in fifty is unknown."""
    return pd.DataFrame(
        {
            "trip_code_uc": code,
            "household_code": trips["household"],
            "purchase_date": first_day(first_year) + pd.to_timedelta(trips["day"], "D"),
            "retailer_code": trips["retailer"],
            "store_code_uc": trips["store"].where(rng.random(len(trips)) > 0.02, 0),
            "panel_year": year,
            "store_zip3": 12,
            "total_spent": rng.integers(300, 15_000, len(trips)) / 100,
        }
    )


def _lines(lines: pd.DataFrame, code: pd.Series, items: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    """Some purchases of several packs are split into two rows, and some prices are stated before a coupon."""
    lines = lines.reset_index(drop=True)
    split = (lines["packs"] > 1) & (rng.random(len(lines)) < 0.2)
    lines = pd.concat([lines.assign(packs=lines["packs"] - split), lines[split].assign(packs=1)], ignore_index=True)
    coupon = 0.5 * (rng.random(len(lines)) < 0.05)
    return (
        items.iloc[PACKS * lines["product"] + lines["pack"]]
        .reset_index(drop=True)
        .assign(
            trip_code_uc=lines["trip"].map(code),
            quantity=lines["packs"],
            total_price_paid=(lines["packs"] * lines["price"] + coupon).round(2),
            coupon_value=coupon,
            deal_flag_uc=(coupon > 0).astype(int),
        )
    )


def _write_scanner(
    world: World,
    stores: Sequence[Store],
    dmas: dict[str, int],
    items: pd.DataFrame,
    years: Sequence[int],
    number: int,
    root: Path,
) -> None:
    """A few prices are for two packs and a few are giveaways. Every other store records its displays."""
    year, parts = years[number], []
    for place, store in enumerate(stores):
        rng, shelves = stream(world.seed, "movement", store.key, year), store.shelves(world)
        inside = sum(
            group.trip_share * world.probabilities(world.utilities(store.key, shelves, name)) @ world.holds_units
            for name, group in world.design.groups.items()
        )
        periods = 13 * number + np.arange(52) // 4
        sold = rng.poisson(np.asarray(inside)[periods, :, None] * WEEKLY_PACKS)
        week, product, pack = np.nonzero(sold)
        several, free = 1 + (rng.random(len(week)) < 0.1), rng.random(len(week)) < 0.002
        rows = items.iloc[PACKS * product + pack].reset_index(drop=True)[["upc", "module"]]
        parts.append(
            rows.assign(
                store_code_uc=store.key,
                week_end=first_day(years[0]) + pd.to_timedelta(DAYS_PER_YEAR * number + 7 * week + 6, "D"),
                units=sold[week, product, pack],
                prmult=several,
                price=np.where(free, 0.01, (several * shelves.pack_prices[periods[week], product, pack]).round(2)),
                feature=0.0 if place % 2 else np.nan,
                display=shelves.display[periods[week], product] if place % 2 else np.nan,
            )
        )
    sales, old, annual = pd.concat(parts), year < FIRST_NEW_YEAR, root / str(year) / "Annual_Files"
    sales["week_end"] = sales["week_end"].dt.strftime("%Y%m%d" if old else "%Y-%m-%d")
    listed = pd.DataFrame(
        [(store.key, _retailers(store)[13 * number + 12], dmas[store.city]) for store in stores],
        columns=["store_code_uc", "retailer_code", "dma_code"],
    ).astype("Int64")
    listed.loc[0, "retailer_code"] = pd.NA
    _write(annual / f"stores_{year}.tsv", "FROM listed", listed=listed if old else listed.drop(columns="dma_code"))
    if old:
        _write(annual / f"rms_versions_{year}.tsv", "SELECT upc, upc_ver_uc FROM items", items=items)
        for module, rows in sales.groupby("module"):
            path = root / str(year) / "Movement_Files" / f"1503_{year}" / f"{module}_{year}.tsv"
            _write(path, "SELECT * EXCLUDE (module) FROM sales", sales=rows)
    else:
        path = root / f"{year}_File_Select_Supercategory_MovementData" / "SOFT DRINKS.tsv"
        _write(path, "SELECT * EXCLUDE (module) FROM sales", sales=sales)
