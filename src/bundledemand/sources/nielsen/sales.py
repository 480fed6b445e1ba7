"""One year's weekly sales: the scanner's where it has the store, and otherwise what the panel bought."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import pandas as pd

from bundledemand.core.engine import Query, Rows
from bundledemand.core.errors import InputError
from bundledemand.core.flow import Flow
from bundledemand.sources.nielsen.brands import with_products
from bundledemand.sources.nielsen.calendar import WEEK, weeks_near
from bundledemand.sources.nielsen.purchases import NEW_ITEM, OLD_BARCODE, TRIPS_PER_YEAR, VERSIONS
from bundledemand.sources.nielsen.regions import WHEREABOUTS, is_media_market, regions_of
from bundledemand.sources.nielsen.stores import store_homes, store_names
from bundledemand.sources.nielsen.text import TextFile

PLACE = ["store", "chain", "region"]
PACK = ["product", "producer", "package", "litres"]
PROMOTIONS = ["feature", "display"]
ROWS = "store-week-barcode rows"
# The scanner's prices are before manufacturers' coupons, and so must be the panel's that fill the same series.
_BOUGHT = f"""
SELECT store, chain, region, week, product, producer, package, litres, total(packs) AS packs,
    total(packs * till_price) AS dollars
FROM purchases JOIN sites USING (site)
WHERE trip // {TRIPS_PER_YEAR} = $year AND litres * packs > 0 AND till_price > 0 AND store IS NOT NULL
GROUP BY ALL ORDER BY store, week, product, package, litres
"""
# `place` numbers a `PLACE` and `pack` a `PACK`. `dropped` is 0, or the number of one of the `_REASONS`, from 1.
# A giveaway is recorded at one cent.
_SOLD = """
, matched AS NOT MATERIALIZED (
    SELECT place, pack, week_end, units, price / greatest(prmult, 1) AS paid,
        if(audited AND feature IN (0, 1), feature, NULL) AS feature,
        if(audited AND display IN (0, 1), display, NULL) AS display
    FROM (SELECT *, {barcode} AS upc_key FROM file) LEFT JOIN stores ON store_code_uc = code
        LEFT JOIN packs ON upc_key = barcode AND stores.retailer = packs.retailer
), marked AS NOT MATERIALIZED (
    SELECT *, CASE WHEN place IS NULL THEN 1 WHEN pack IS NULL THEN 2
        WHEN NOT coalesce(units > 0 AND paid > 0.01, false) THEN 3 ELSE 0 END AS dropped FROM matched
)
SELECT dropped, if(dropped = 0, place, 0) AS place, if(dropped = 0, pack, 0) AS pack, week_end, count(*) AS lines,
    sum(round(units)::BIGINT)::DOUBLE AS packs, sum(round(1e6 * units * paid)::BIGINT)::DOUBLE / 1e6 AS dollars,
    sum((feature > 0)::INTEGER)::DOUBLE AS feature, count(feature) AS feature_known,
    sum((display > 0)::INTEGER)::DOUBLE AS display, count(display) AS display_known
FROM marked GROUP BY ALL
"""
_STORES = f"""
SELECT DISTINCT ON (code) store_code_uc AS code, retailer_code AS retailer, {", ".join(WHEREABOUTS)}
FROM file ORDER BY code, retailer, {", ".join(WHEREABOUTS)}
"""
_AUDITED = """
SELECT store_code_uc AS code FROM file GROUP BY ALL HAVING min(feature) < max(feature) OR min(display) < max(display)
"""
_REASONS = (
    "the store's retailer or media market is unknown",
    "the barcode is in another module, has no size, or is of a brand that no panelist bought",
    "no units, or a giveaway, hence no price",
)


class PanelTables(NamedTuple):
    """The tables of `NielsenReceipts` by which sales are named. `purchases` may stay in their files."""

    purchases: Rows
    sites: pd.DataFrame
    brands: pd.DataFrame
    barcodes: pd.DataFrame


def year_of_sales(files: Mapping[str, Any], year: int, panel: PanelTables, markets: str, flow: Flow) -> pd.DataFrame:
    """Packs and dollars by store, week and pack. `listed` marks the scanner's rows, which also have promotions.

    Stores that are not markets are here too, for their prices are instruments.
    """
    numbered_sites = panel.sites.rename_axis("site").reset_index()
    bought = Query(_BOUGHT, purchases=panel.purchases, sites=numbered_sites, year=year).frame()
    if not files["movement"]:
        return bought.assign(listed=False)

    stores = _stores(files, panel.sites, markets, flow)
    stores["audited"] = _records_promotions(stores["code"], files, flow)
    items = panel.barcodes[panel.barcodes["year"] == year]
    sold = _scanned(files, year, stores, _packs(files, stores, items, panel.brands), flow)
    sold["week"] -= panel.sites["first_week"].min() - 1
    sold = sold[sold["week"] > 0]
    covered = pd.MultiIndex.from_frame(sold[["store", "week"]].drop_duplicates())
    unlisted = ~pd.MultiIndex.from_frame(bought[["store", "week"]]).isin(covered)
    flow.flag(unlisted, "packs bought, by store and week", "the scanner lacks the store; the panel's price is used")
    return pd.concat([sold.assign(listed=True), bought[unlisted].assign(listed=False)], ignore_index=True)


def _listed_stores(files: Mapping[str, Any], sites: pd.DataFrame) -> pd.DataFrame:
    """By code, the retailer and the region that the scanner's list gives each store."""
    types = dict.fromkeys(["store_code_uc", "retailer_code"], "BIGINT") | dict.fromkeys(WHEREABOUTS, "DOUBLE")
    file = TextFile(files["stores"], types, keys=["store_code_uc"])
    rows = file.frame(_STORES).set_index("code")
    region = regions_of(rows, file.header, files["counties"])
    # A state is of no use if the panel has only media markets, nor the reverse.
    like_the_panels = is_media_market(region).isin(is_media_market(sites["region"]).unique())
    return rows[["retailer"]].assign(region=region.where(like_the_panels))


def _stores(files: Mapping[str, Any], sites: pd.DataFrame, markets: str, flow: Flow) -> pd.DataFrame:
    """The scanner's stores. Where its list gives no retailer or region, the panel's trips do."""
    listed = _listed_stores(files, sites)
    visited = store_homes(sites).reindex(listed.index)
    by_shoppers = listed["region"].isna() & visited["region"].notna()
    flow.flag(by_shoppers, "stores", "the list does not place the store; its shoppers' homes do")
    # With stores for markets, the panel's names must stand.
    if markets == "store":
        columns = {name: visited[name].combine_first(listed[name]) for name in listed}
    else:
        columns = {name: listed[name].combine_first(visited[name]) for name in listed}
    known = pd.DataFrame(columns).dropna().reset_index().astype({"retailer": "int64", "region": "str"})

    # A store that is no market is named as if its code were unknown, and so joins its retailer's others.
    is_market = known["code"].isin(sites.loc[sites["kept"], "code"])
    stores = store_names(known.assign(code=known["code"].where(is_market, 0)), markets)
    stores = stores.assign(code=known["code"]).dropna(subset="store")
    place, _ = stores["store"].factorize(sort=True)
    return stores.assign(place=place)


def _records_promotions(codes: pd.Series, files: Mapping[str, Any], flow: Flow) -> pd.Series:
    """Whether each store's filled cells of feature and display are records.

    From 2021 every cell is filled, though few stores are audited. Those are known by cells that vary within the year.
    """
    if files["layout"] == "old":
        return pd.Series(True, codes.index)
    types = {"store_code_uc": "BIGINT"} | dict.fromkeys(PROMOTIONS, "DOUBLE")
    varying = [TextFile(path, types, keys=["store_code_uc"]).frame(_AUDITED) for path in files["movement"]]
    audited = codes.isin(pd.concat(varying)["code"])
    flow.flag(~audited, "stores", "feature and display never vary, and are taken as not recorded")
    return audited


def _packs(files: Mapping[str, Any], stores: pd.DataFrame, items: pd.DataFrame, brands: pd.DataFrame) -> pd.DataFrame:
    """The `pack` that each barcode is at each retailer. The scanner's rows give no version, so `barcode` has none."""
    if files["layout"] == "old":
        versions = TextFile(files["versions"], OLD_BARCODE, keys=list(OLD_BARCODE))
        current = versions.frame(f"SELECT upc * {VERSIONS} + max(upc_ver_uc) AS barcode FROM file GROUP BY upc")
        items = items[items["barcode"].isin(current["barcode"])]
    grid = items[["item", "barcode"]].merge(stores[["retailer"]].drop_duplicates(), how="cross")
    packs = with_products(grid, items, brands).dropna(subset=["product", "litres"])
    return packs.assign(pack=packs.groupby(PACK).ngroup(), barcode=packs["barcode"] // VERSIONS * VERSIONS)


def _scanned(
    files: Mapping[str, Any], year: int, stores: pd.DataFrame, packs: pd.DataFrame, flow: Flow
) -> pd.DataFrame:
    """The scanner's sales by store, week and pack. A promotion is its share of the rows that record it."""
    parts = [_read_movement(path, files["layout"], stores, packs, flow) for path in files["movement"]]
    rows = pd.concat(parts)
    stray = ~rows["week"].isin(weeks_near(year))
    strays = rows["lines"][stray].sum()
    reason = "the week is not in the file's year"
    flow.count(ROWS, reason, rows["lines"].sum(), strays)
    flow.check_loss(strays, rows["lines"].sum(), ROWS, reason)
    rows = rows[~stray].groupby(["place", "week", "pack"], as_index=False).sum()
    if rows.empty:
        raise InputError(
            f"{files['movement'][0]}: no row is of a known store and barcode in {year}. Check that it and "
            f"{files['stores']} are that year's."
        )
    for name in PROMOTIONS:
        recorded = rows[f"{name}_known"]
        rows[name] = rows[name] / recorded.where(recorded > 0)
    rows = rows.join(stores.groupby("place")[PLACE].first(), on="place")
    rows = rows.join(packs.groupby("pack")[PACK].first(), on="pack")
    return rows[[*PLACE, "week", *PACK, "packs", "dollars", *PROMOTIONS]]


def _read_movement(path: str, layout: str, stores: pd.DataFrame, packs: pd.DataFrame, flow: Flow) -> pd.DataFrame:
    """One file's usable rows, totalled by place, pack and week."""
    old = layout == "old"
    types = {"store_code_uc": "BIGINT", "upc": "BIGINT" if old else "VARCHAR", "week_end": "VARCHAR"}
    types |= dict.fromkeys(["units", "prmult", "price", *PROMOTIONS], "DOUBLE")
    rows = TextFile(path, types, keys=["store_code_uc"]).frame(
        _SOLD.format(barcode=f"upc * {VERSIONS}" if old else NEW_ITEM),
        stores=stores[["code", "retailer", "place", "audited"]],
        packs=packs[["barcode", "retailer", "pack"]],
    )
    left = rows["lines"].sum()
    for number, reason in enumerate(_REASONS, start=1):
        dropped = rows["lines"][rows["dropped"] == number].sum()
        flow.count(ROWS, reason, left, dropped)
        left -= dropped
    rows["week"] = _weeks(rows["week_end"], path)
    return rows[rows["dropped"] == 0].drop(columns="week_end")


def _weeks(ends: pd.Series, path: str) -> pd.Series:
    """The number of the week that each date ends. Dates are written with dashes from 2021, and without before."""
    days = pd.DataFrame({"text": ends.fillna("").unique()})
    day = "try_strptime(replace(trim(text), '-', ''), '%Y%m%d')::DATE"
    weeks = Query(f"SELECT text, {WEEK.format(day)} AS week FROM days", days=days).frame().set_index("text")["week"]
    unreadable = weeks.index[weeks.isna()]
    if not unreadable.empty:
        raise InputError(f"{path}: week_end is '{unreadable[0]}' in some rows, not a date. Unpack the file again.")
    return ends.map(weeks)
