"""One year's weekly sales: the scanner's where it has the store, and otherwise what the panel bought."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from bundledemand.core.engine import Query, Rows
from bundledemand.core.errors import InputError
from bundledemand.core.flow import Flow
from bundledemand.sources.nielsen.brands import with_products
from bundledemand.sources.nielsen.combine import store_names
from bundledemand.sources.nielsen.panel import WEEK
from bundledemand.sources.nielsen.purchases import NEW_ITEM, TRIPS_PER_YEAR, VERSIONS
from bundledemand.sources.nielsen.text import Text

KEYS = ["store", "chain", "region", "week", "product", "producer", "package", "litres"]
PROMOTIONS = ["feature", "display"]
ROWS = "store-week-barcode rows"
_BOUGHT = f"""
SELECT store, chain, region, week, product, producer, package, litres, total(packs) AS packs, total(dollars) AS dollars
FROM purchases JOIN sites USING (site)
WHERE trip // {TRIPS_PER_YEAR} = $year AND litres * packs > 0 AND dollars > 0 AND store IS NOT NULL
GROUP BY ALL ORDER BY store, week, product, package, litres
"""
# `pack` numbers a product in one size and package. A giveaway is recorded at one cent.
_SOLD = """
, matched AS NOT MATERIALIZED (
    SELECT place, pack, week_end, units, feature, display, price / greatest(prmult, 1) AS paid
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
_REASONS = (
    "the store's retailer or media market is unknown",
    "the barcode is in another module, has no size, or is of a brand that no panelist bought",
    "no units, or a giveaway, hence no price",
)


def year_of_sales(
    files: Mapping[str, Any],
    year: int,
    purchases: Rows,
    sites: pd.DataFrame,
    brands: pd.DataFrame,
    items: pd.DataFrame,
    markets: str,
    flow: Flow,
) -> pd.DataFrame:
    """`listed` marks the scanner's rows. Stores that are not markets are here too, for their prices are instruments."""
    bought = Query(_BOUGHT, purchases=purchases, sites=sites.rename_axis("site").reset_index(), year=year).frame()
    if not files["movement"]:
        return bought.assign(listed=False)
    sold = _scanned(files, _stores(files["stores"], sites, markets), brands, items[items["year"] == year], flow)
    sold["week"] -= sites["first_week"].min() - 1
    sold = sold[sold["week"] > 0]
    covered = pd.MultiIndex.from_frame(sold[["store", "week"]].drop_duplicates())
    unlisted = ~pd.MultiIndex.from_frame(bought[["store", "week"]]).isin(covered)
    flow.flag(unlisted, "packs bought, by store and week", "the scanner lacks the store; the panel's price is used")
    return pd.concat([sold.assign(listed=True), bought[unlisted].assign(listed=False)], ignore_index=True)


def _stores(path: str, sites: pd.DataFrame, markets: str) -> pd.DataFrame:
    """The scanner's stores. Where its list has no retailer or media market, the panel's trips give them."""
    text = Text(path, dict.fromkeys(["store_code_uc", "retailer_code", "dma_code"], "BIGINT"), ("store_code_uc",))
    listed = text.frame(
        "SELECT store_code_uc AS code, min(retailer_code) AS retailer, 'DMA ' || min(dma_code) AS region "
        "FROM file GROUP BY ALL ORDER BY ALL"
    ).set_index("code")
    visited = sites[sites["code"] > 0].sort_values("trips", kind="stable").groupby("code").last().reindex(listed.index)
    # With states for media markets, or stores for markets, the panel's names must stand.
    first, second = (
        (visited, listed)
        if markets == "store" or not sites["region"].str.startswith("DMA").all()
        else (listed, visited)
    )
    known = pd.DataFrame({name: first[name].combine_first(second[name]) for name in listed}).dropna()
    known = known.reset_index().astype({"retailer": "int64", "region": "str"})
    is_market = known["code"].isin(sites.loc[sites["kept"], "code"])
    stores = store_names(known.assign(code=known["code"] * is_market), markets).assign(code=known["code"])
    stores = stores.dropna(subset="store")
    return stores.assign(place=stores["store"].factorize(sort=True)[0])


def _scanned(
    files: Mapping[str, Any], stores: pd.DataFrame, brands: pd.DataFrame, items: pd.DataFrame, flow: Flow
) -> pd.DataFrame:
    old = files["layout"] == "old"
    if old:
        versions = Text(files["versions"], dict.fromkeys(["upc", "upc_ver_uc"], "BIGINT"), ("upc", "upc_ver_uc"))
        current = versions.frame(f"SELECT upc * {VERSIONS} + max(upc_ver_uc) AS barcode FROM file GROUP BY upc")
        items = items[items["barcode"].isin(current["barcode"])]
    grid = items[["item", "barcode"]].merge(stores[["retailer"]].drop_duplicates(), how="cross")
    packs = with_products(grid, items, brands).dropna(subset=["product", "litres"])
    packs = packs.assign(pack=packs.groupby(KEYS[4:]).ngroup(), barcode=packs["barcode"] // VERSIONS * VERSIONS)
    types = {"store_code_uc": "BIGINT", "upc": "BIGINT" if old else "VARCHAR", "week_end": "VARCHAR"}
    types |= dict.fromkeys(["units", "prmult", "price", *PROMOTIONS], "DOUBLE")
    named = {"stores": stores[["code", "retailer", "place"]], "packs": packs[["barcode", "retailer", "pack"]]}
    parts = []
    for path in files["movement"]:
        text = _SOLD.format(barcode=f"upc * {VERSIONS}" if old else NEW_ITEM)
        rows = Text(path, types, ("store_code_uc",)).frame(text, **named)
        for number, reason in enumerate(_REASONS, start=1):
            left = rows["lines"][~rows["dropped"].between(1, number - 1)].sum()
            flow.count(ROWS, reason, left, rows["lines"][rows["dropped"] == number].sum())
        parts.append(rows.assign(week=_weeks(rows.pop("week_end"), path))[rows["dropped"] == 0])
    rows = pd.concat(parts).groupby(["place", "week", "pack"], as_index=False).sum()
    if rows.empty:
        raise InputError(f"{files['movement'][0]}: no row is of a known store and barcode. Check {files['stores']}.")
    rows = rows.assign(**{name: rows[name] / rows[f"{name}_known"].replace(0, float("nan")) for name in PROMOTIONS})
    rows = rows.join(stores.groupby("place")[KEYS[:3]].first(), on="place")
    return rows.join(packs.groupby("pack")[KEYS[4:]].first(), on="pack")[[*KEYS, "packs", "dollars", *PROMOTIONS]]


def _weeks(ends: pd.Series, path: str) -> pd.Series:
    """Dates are written with dashes from 2021, and without before."""
    days = pd.DataFrame({"text": ends.fillna("").unique()})
    day = "try_strptime(replace(trim(text), '-', ''), '%Y%m%d')::DATE"
    weeks = Query(f"SELECT text, {WEEK.format(day)} AS week FROM days", days=days).frame().set_index("text")["week"]
    for text in weeks.index[weeks.isna()]:
        raise InputError(f"{path}: week_end is '{text}' in some rows, not a date. Unpack the file again.")
    return ends.map(weeks)
