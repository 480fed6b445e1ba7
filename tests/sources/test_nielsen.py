import shutil
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from bundledemand import Specification, all_offers
from bundledemand.core.errors import InputError
from bundledemand.core.flow import Flow
from bundledemand.core.notices import listening
from bundledemand.markets.bundles import count_markets, discretize
from bundledemand.markets.pipeline import build_markets
from bundledemand.markets.prices import pack_totals
from bundledemand.markets.sample import sample_receipts
from bundledemand.markets.sugar import with_sugar
from bundledemand.markets.trips import market_trips
from bundledemand.running.settings import DEFAULTS
from bundledemand.sources.iri.layout import locate as locate_iri
from bundledemand.sources.iri.products import soft_drink_items
from bundledemand.sources.iri.reader import trips_and_lines
from bundledemand.sources.nielsen.brands import read_owners
from bundledemand.sources.nielsen.folder import locate, survey
from bundledemand.sources.nielsen.pipeline import read_nielsen
from bundledemand.sources.nielsen.purchases import _outlays
from bundledemand.sources.simulator.geography import national_stores, stores_of
from bundledemand.sources.simulator.nielsen import write_nielsen_folder
from bundledemand.sources.simulator.world import PRODUCERS, World
from support import RECEIPT_SETTINGS, SMALL

pytestmark = pytest.mark.slow

SETTINGS = DEFAULTS | RECEIPT_SETTINGS | {"nielsen_brands": 6}
SETTINGS["instruments"] = ["offer_price", "price_index"]
OLD = "nielsen_extracts/HMS/2020/Annual_Files"
NEW = "nielsen_extracts/HMS/2021/Annual_Files"


def read(root, **changes):
    """The receipts' tables, with the sales, the flow and the `codes` and text of the notices that were `told`."""
    flow = Flow("all")
    with listening() as told:
        receipts, sales = read_nielsen(root, SETTINGS | changes, root.with_name("scratch"), flow)
    codes = {notice.code for notice in told}
    trips = receipts.trips.frame().sort_values("trip", ignore_index=True)
    return SimpleNamespace(
        **receipts._asdict() | {"trips": trips}, sales=sales, flow=flow.frame(), codes=codes, told=" ".join(told)
    )


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    """A year in each layout, with scanner files."""
    world = World(replace(SMALL, stores=6, trips=60), 3)
    root = tmp_path_factory.mktemp("kilts") / "raw [1]'s"
    stores = national_stores(world.design, 3)
    write_nielsen_folder(world, stores, 200, [2020, 2021], root, scanner=True)
    return SimpleNamespace(world=world, stores=stores, root=root, read=read(root))


@pytest.fixture
def copy(small, tmp_path):
    return shutil.copytree(small.root, tmp_path / "raw")


def edit(path, change):
    table = pd.read_csv(path, sep="\t", dtype=str, quoting=3, encoding="latin-1", keep_default_na=False)
    change(table).to_csv(path, sep="\t", index=False, quoting=3, encoding="latin-1")


def bundles(trips, lines):
    """What each household bought in each week, and for how much. Trips with an unknown barcode are set apart."""
    offers = discretize(trips[["trip"]], lines.dropna(subset="product"), 1).merge(trips)
    offers["label"] = (
        offers["product"] + "*" + offers["units"].astype("str") + "@" + offers["dollars"].map("{:.2f}".format)
    )
    label = offers.groupby("trip")["label"].agg(lambda parts: "+".join(sorted(parts)))
    rows = trips.assign(
        bundle=trips["trip"].map(label).fillna(""), unknown=trips["trip"].isin(lines["trip"][lines["product"].isna()])
    )
    return rows.groupby(["household", "week"]).agg(
        bundles=("bundle", lambda made: "|".join(sorted(made))), unknown=("unknown", "any")
    )


@pytest.mark.long
def test_the_same_households_give_the_same_bundles_in_all_three_layouts(iri, tmp_path):
    files = locate_iri(iri.root, "carbbev", [8, 9, 10, 11], ["GR"])
    flow = Flow("iri")
    items = soft_drink_items(files["products"], {name: f"^{name}" for name in PRODUCERS}, flow)
    expected = bundles(*trips_and_lines(files, items, ["PITTSFIELD", "EAU CLAIRE"], ["GR"], flow))
    for years in ([2016, 2017, 2018, 2019], [2021, 2022, 2023, 2024]):
        write_nielsen_folder(iri.world, stores_of(iri.world.design), iri.households, years, tmp_path / str(years[0]))
        found = read(tmp_path / str(years[0]))
        # IRI's files have no coupons.
        lines = found.purchases.assign(dollars=lambda rows: rows["packs"] * rows["till_price"])
        ours = bundles(found.trips, lines.loc[found.lines.index, list(found.lines)])
        assert ours.index.equals(expected.index)
        assert (ours["bundles"] == expected["bundles"])[~expected["unknown"]].all()
    assert expected["unknown"].mean() < 0.001
    assert "states_as_markets" in found.codes


@pytest.mark.parametrize(("years", "scanner"), [([2019, 2020], False), ([2020, 2021], True)])
@pytest.mark.long
def test_the_estimator_finds_the_truth(tmp_path, years, scanner):
    world = World(replace(SMALL, stores=24, trips=900), 11)
    write_nielsen_folder(world, national_stores(world.design, 6), 4000, years, tmp_path / "raw", scanner=scanner)
    found = read(tmp_path / "raw")
    settings = SETTINGS | {"groups": ["single:1", "multi:2+"]}
    tables = build_markets(found.trips, found.lines, pack_totals(found.sales, 1, 4), settings, False)
    estimates = all_offers(tables, Specification(cluster="store")).estimates
    for name in ("alpha[single]", "alpha[multi]", "lambda"):
        estimate, error = estimates.loc[name, ["estimate", "std_error"]]
        assert abs(estimate - world.truth()[name]) < 3 * error < 0.5


def test_scanner_prices_and_displays_are_the_shelves(small):
    sales = small.read.sales.query("listed and product == 'NORTH SODA 1' and litres < 1")
    assert set(sales["region"]) == {"DMA 501", "DMA 502", "DMA 503"}
    for store in small.stores:
        rows = sales[sales["store"] == f"retailer {1 + store.chains[0]} in DMA {501 + store.region}"]
        shelves = store.shelves(small.world)
        period = (rows["week"] - 1) // 4
        assert period.nunique() == 26
        np.testing.assert_allclose(rows["dollars"] / rows["packs"], shelves.pack_prices[period, 0, 0])
        np.testing.assert_array_equal(rows["display"], shelves.display[period, 0] if store.key % 2 else np.nan)


def test_weighted_counts_are_as_noisy_as_poisson_counts_and_keep_the_weighted_share():
    rng = np.random.default_rng(0)
    markets = 3000
    each = 100
    number = np.arange(markets * each)
    trips = pd.DataFrame({"trip": number, "household": number, "store": (number // each).astype(str), "week": 1})
    trips["weight"] = np.ceil(rng.lognormal(7, 0.8, each)).astype(int)[number % each]
    lines = trips.loc[rng.random(len(trips)) < 0.03, ["trip"]].assign(product="a", litres=1.0, packs=1.0, dollars=1.0)
    kept = market_trips(trips, lines, RECEIPT_SETTINGS | {"households": "all"}, Flow("trips")).frame()
    cells, purchases = count_markets(kept, discretize(kept, lines, 1), Flow("markets"))
    counts = purchases.set_index("market")["trips"].reindex(cells["market"], fill_value=0)
    # The ratio's sampling error is about 4%.
    assert counts.var() / counts.mean() == pytest.approx(0.97, abs=0.12)
    weighted = trips["weight"][lines.index].sum() / trips["weight"].sum()
    assert counts.sum() / cells["trips"].sum() == pytest.approx(weighted)


def test_a_sample_is_drawn_in_proportion_to_the_weights():
    trips = pd.DataFrame({"trip": range(20_000), "household": range(20_000), "week": 1, "weight": [1, 3] * 10_000})
    lines = trips[["trip"]].assign(product="a", litres=1.0)
    drawn, bought, _ = sample_receipts(trips, lines, lines.assign(week=1), Flow("sample"), 0, households=1000)
    assert len(drawn) == len(bought) == 1000
    assert (drawn["weight"] == 3).mean() == pytest.approx(0.75, abs=3 * 0.014)


def test_store_brands_are_split_by_retailer_and_owners_come_from_the_table(small, tmp_path):
    assert "assumed_owners" in small.read.codes
    owners = small.read.owners.assign(producer=lambda rows: rows["brand"].str[:4].str.title())
    assert 'CAFÉ 2" R' in set(owners["brand"])
    owners.to_csv(tmp_path / "owners.csv", index=False)
    found = read(small.root, nielsen_brands=30, nielsen_producers=str(tmp_path / "owners.csv"))
    producer = found.products.set_index("product")["producer"]
    assert list(producer[["NORTH SODA 1", "NORTH DIET 2", "Retailer 1's brand"]]) == ["Nort", "Nort", "Retailer 1"]
    shops = found.lines.merge(found.trips).query("producer == 'Retailer 2'")["chain"]
    assert set(shops) == {"retailer 2"}
    assert not found.codes


@pytest.mark.long
def test_markets_follow_the_settings_and_other_media_markets_still_give_prices(small):
    one = read(small.root, nielsen_dmas=[502], nielsen_years=[2021])
    assert set(one.trips["store"]) == {"retailer 1 in DMA 502", "retailer 2 in DMA 502"}
    assert one.sales["region"].nunique() == 3
    assert set(read(small.root, nielsen_markets="dma").trips["store"]) == {"DMA 501", "DMA 502", "DMA 503"}
    stores = read(small.root, nielsen_markets="store")
    names = {f"store {store.key}" for store in small.stores}
    assert set(stores.trips["store"]) == set(stores.sales.query("listed")["store"]) == names
    dropped = stores.flow.set_index("reason")["dropped"]
    assert dropped["the store is unknown"] == len(small.read.trips) - len(stores.trips) > 0
    with pytest.raises(InputError, match="no panelist lives in DMA 999"):
        read(small.root, nielsen_dmas=[999])


def test_zero_prices_and_other_measures_never_become_the_outside_option(small, copy):
    def change(rows):
        lone = rows[rows["product_module_code_hms"] == "1484"].drop_duplicates("trip_code_uc", keep=False).index
        rows.loc[lone[:3], ["total_price_paid", "coupon_value", "deal_flag_uc"]] = "0"
        rows.loc[lone[3], ["upc", "size1_unit_hms"]] = ["X99", "CT"]
        return rows

    edit(copy / NEW / "purchase.tsv", change)
    found = read(copy)
    flow = Flow("trips")
    kept = market_trips(found.trips, found.lines, RECEIPT_SETTINGS | {"households": "all"}, flow).frame()
    assert len(kept) == len(small.read.trips) - 4


def test_other_spellings_orders_and_line_ends_read_the_same(small, copy):
    edit(
        copy / OLD / "panelists_2020.tsv",
        lambda rows: rows.rename(columns={"Household_Cd": "household_code", "DMA_Cd": "dma_code"}),
    )
    edit(
        copy / OLD / "purchases_2020.tsv",
        lambda rows: rows.sample(frac=1, random_state=0)[rows.columns[::-1]].replace({"coupon_value": {"0.00": "  "}}),
    )
    edit(copy / NEW / "trip.tsv", lambda rows: rows.drop(columns=["total_spent", "panel_year", "store_zip3"]))
    path = copy / NEW / "purchase.tsv"
    path.write_bytes(path.read_bytes().replace(b"OTHER BRAND 1", b"OTHER\x92S").replace(b"\n", b"\r\n"))
    errata = copy / "Revised_Panelist_Files"
    errata.mkdir()
    (errata / "panelists_2020.tsv").write_text("revised\n")
    found = read(copy)
    for name in ("products", "trips", "lines", "sales"):
        pd.testing.assert_frame_equal(getattr(found, name), getattr(small.read, name))
    assert "Revised_Panelist_Files" in locate(str(copy), None, [1484])["warnings"][0]


def test_one_check_lists_every_missing_file_and_column(copy):
    (copy / OLD / "trips_2020.tsv").unlink()
    next(copy.rglob("rms_versions_2020.tsv")).unlink()
    edit(copy / NEW / "purchase.tsv", lambda rows: rows.drop(columns=["quantity", "multi_hms"]))
    with pytest.raises(InputError) as error:
        locate(str(copy), [2019, 2020, 2021], [1484])
    for part in (
        "no file of 2019",
        "trips_2020.tsv",
        "rms_versions_2020",
        "purchase.tsv, line 1: no column quantity, multi",
    ):
        assert part in str(error.value)


def test_wangs_model_needs_scanner_files_and_suns_two_modules(copy):
    assert survey(str(copy), SETTINGS).supplies == {"category_sales", "receipt_panel"}
    assert not survey(str(copy), SETTINGS | {"nielsen_modules": [1484]}).supplies
    shutil.rmtree(copy / "nielsen_extracts" / "RMS")
    assert survey(str(copy), SETTINGS).supplies == {"receipt_panel"}


@pytest.mark.parametrize(
    ("file", "damage", "message"),
    [
        ("purchases_2020.tsv", lambda rows: [*rows[:99], rows[99][:-4]], "line 100: the line has no end"),
        ("purchase.tsv", lambda rows: [*rows[:99], rows[99][:20] + b"\n", *rows[100:]], "line 100: 4 fields"),
        ("trip.tsv", lambda rows: [*rows[:7], rows[7].replace(b"-", b"/x", 1), *rows[8:]], "line 8: purchase_date is"),
        ("trips_2020.tsv", lambda rows: [*rows[:7], b"\t" + rows[7].split(b"\t", 1)[1]], "line 8: trip_code_uc is ''"),
        ("trips_2020.tsv", lambda rows: rows[: len(rows) // 2], "of the purchases are on trips that it lacks"),
        ("panelist.tsv", lambda rows: rows[:100], "of the trips are by households that it lacks"),
        ("products.tsv", lambda rows: [*rows[:3], b"\0" * 50 + b"\n", *rows[3:]], "line 4: 1 fields"),
        ("1484_2020.tsv", lambda rows: [*rows[:5], rows[5][:-1] + rows[6], *rows[7:]], "line 6: 15 fields"),
    ],
)
def test_a_cut_or_damaged_file_is_refused_by_name_and_place(copy, file, damage, message):
    path = next(copy.rglob(file))
    path.write_bytes(b"".join(damage(path.read_bytes().splitlines(keepends=True))))
    with pytest.raises(InputError, match=f"{file}.*{message}"):
        read(copy)


def test_a_store_keeps_its_media_market_whoever_shops_there_and_old_panelists_alone_give_counties(copy):
    for name in ("trips_2020.tsv", "purchases_2020.tsv"):
        (copy / OLD / name).unlink()
    edit(
        copy / NEW / "panelist.tsv",
        lambda rows: rows.assign(fips_state_code=rows["fips_state_code"].mask(rows.index < 9, "2")),
    )
    found = read(copy, nielsen_markets="store")
    assert found.trips["week"].max() == 52 and set(found.trips["region"]) == {"DMA 501", "DMA 502", "DMA 503"}
    assert (found.trips.groupby("store")["region"].nunique() == 1).all()


def test_a_coupon_counts_against_all_of_an_items_rows():
    rows = {"trip": [1, 1, 2], "item": 1, "packs": 1.0, "paid": 2.0, "coupon": [3.0, 0, 3], "deal": True}
    assert _outlays(pd.DataFrame(rows), Flow("panel")).groupby("trip")["dollars"].sum().tolist() == [1, 0]


def test_the_panels_prices_are_the_shelves_before_coupons_and_its_outlays_are_after_them(small, copy):
    shutil.rmtree(copy / "nielsen_extracts" / "RMS")
    found = read(copy)
    sales = found.sales.query("product == 'NORTH SODA 1'")
    pack = sales["litres"].round(1).rank(method="dense").astype(int) - 1
    for store in small.stores:
        rows = sales[sales["store"] == f"retailer {1 + store.chains[0]} in DMA {501 + store.region}"]
        on_shelf = store.shelves(small.world).pack_prices[(rows["week"] - 1) // 4, 0, pack[rows.index]]
        np.testing.assert_allclose(rows["dollars"] / rows["packs"], on_shelf)
    raw = [pd.read_csv(path, sep="\t", quoting=3, encoding="latin-1") for path in copy.rglob("purchase*.tsv")]
    coupons = pd.concat(raw)["coupon_value"].sum()
    assert found.sales["dollars"].sum() - found.lines["dollars"].sum() == pytest.approx(coupons)
    assert coupons > 0


@pytest.mark.parametrize("filler", ["0.0", "9"])
def test_filled_cells_from_2021_are_no_record_of_promotions(small, copy, filler):
    def refill(rows):
        assert (rows[["feature", "display"]] != "").all(axis=None)
        rows.loc[rows["store_code_uc"].astype(int) % 2 == 0, ["feature", "display"]] = filler
        return rows

    edit(next(copy.rglob("SOFT DRINKS.tsv")), refill)
    sales = read(copy, nielsen_years=[2021], nielsen_markets="store").sales.query("listed")
    audited = sales["store"].isin([f"store {store.key}" for store in small.stores if store.key % 2])
    assert sales["feature"].notna().equals(audited) and sales["display"].notna().equals(audited)


def test_from_2021_a_store_is_placed_by_its_own_county_though_no_panelist_shops_there(tmp_path):
    world = World(replace(SMALL, stores=2, trips=30), 3)
    stores = stores_of(world.design)
    write_nielsen_folder(world, stores, 60, [2020, 2021], tmp_path / "raw", scanner=True)

    def places(year):
        sales = read(tmp_path / "raw", nielsen_years=[year]).sales.query("listed")
        return sales.groupby("region")["store"].nunique().to_dict()

    assert places(2021) == places(2020)
    assert len(places(2021)) == len({store.city for store in stores}) == 5
    for old in list(tmp_path.rglob("2020")):
        shutil.rmtree(old)
    assert list(places(2021)) == [f"state {number}" for number in range(1, 6)]
    with pytest.raises(InputError, match="no media markets from 2021"):
        read(tmp_path / "raw", nielsen_dmas=[501])


def test_a_multipack_listed_as_one_can_is_named_and_set_aside_unless_kept(small, copy):
    def mislabel(rows):
        rows.loc[rows["upc"] == "000001200003", "multi_hms"] = "1"
        return rows

    edit(copy / NEW / "purchase.tsv", mislabel)
    found = read(copy, nielsen_years=[2021])
    kept = read(copy, nielsen_years=[2021], implausible_packs="keep")
    wrong = kept.lines["item"] == 1200003_000
    assert wrong.any() and found.lines["litres"].isna().equals(wrong)
    assert kept.lines["litres"].notna().all()
    assert found.sales["litres"].min() > 0.5 > kept.sales["litres"].min()
    assert "packs_set_aside" in found.codes and "implausible_packs" in kept.codes
    assert "barcode 000001200003, 2021" in found.told and "barcode 000001200003, 2021" in kept.told


def test_stray_dates_are_set_aside_and_move_no_period(small, copy):
    def misdate(column, dates):
        return lambda rows: rows.assign(**{column: [*dates, *rows[column][len(dates) :]]})

    edit(copy / NEW / "trip.tsv", misdate("purchase_date", ["1970-01-01", "9999-12-31"]))
    edit(next(copy.rglob("1484_2020.tsv")), misdate("week_end", ["99991225"]))
    found = read(copy)
    assert "not dated in 2021, such as 1, on 1970-01-01" in found.told
    others = small.read.trips[~small.read.trips["trip"].isin(2021 * 10**14 + np.array([1, 2]))]
    pd.testing.assert_frame_equal(found.trips, others.reset_index(drop=True))
    assert found.sales["week"].max() == 104

    edit(copy / NEW / "trip.tsv", lambda rows: rows.assign(purchase_date="2022-06-01"))
    with pytest.raises(InputError, match="trips are not dated in 2021"):
        read(copy, nielsen_years=[2021])


def test_a_table_of_owners_may_repeat_rows_but_failed_lookups_and_second_owners_are_named(tmp_path):
    path = tmp_path / "owners.csv"
    path.write_text("brand,producer\nCola,North\nLime,#N/A\nCOLA,North\n")
    with listening() as told:
        assert list(read_owners(str(path)).index) == ["COLA", "LIME"]
    assert told[0].startswith("owners.csv, row 3: producer is '#N/A'")
    path.write_text("brand,producer\nCola,North\nCola,South\n")
    with pytest.raises(InputError, match="row 3: the brand 'COLA' has the producers North and South"):
        read_owners(str(path))


def test_a_sugar_table_needs_one_amount_for_each_product_that_is_bought(tmp_path):
    path = tmp_path / "sugar.csv"
    path.write_text("product,sugar_oz_per_litre\ncola,3\nlime,#N/A\ncola,3\ntonic,1\ntonic,2\n")
    assert list(with_sugar(pd.DataFrame({"product": ["cola"]}), path)["sugar_oz_per_litre"]) == [3]
    with pytest.raises(InputError, match=r"(?s)row 3: product 'lime' has no number.*row 6: product 'tonic'"):
        with_sugar(pd.DataFrame({"product": ["cola", "lime", "tonic"]}), path)
