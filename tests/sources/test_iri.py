"""The reader against what the simulator put into the files, and against rows typed from IRI's layout."""

import shutil

import numpy as np
import pandas as pd
import pytest

from bundledemand import InputError
from bundledemand.core.flow import Flow
from bundledemand.core.notices import listening
from bundledemand.markets.bundles import discretize
from bundledemand.markets.labels import format_bundles
from bundledemand.sources.iri import sales
from bundledemand.sources.iri.categories import category_items
from bundledemand.sources.iri.households import read_demographics
from bundledemand.sources.iri.layout import locate
from bundledemand.sources.iri.panel import match_trips, read_purchases, read_visits
from bundledemand.sources.iri.products import soft_drink_items
from bundledemand.sources.iri.reader import trips_and_lines, year_of_sales
from bundledemand.sources.iri.stores import read_stores
from bundledemand.sources.simulator.geography import stores_of
from bundledemand.sources.simulator.shopping import draw_households, shop

pytestmark = pytest.mark.slow

YEARS = [8, 9, 10, 11]
PANEL = ["PITTSFIELD", "EAU CLAIRE"]
PRODUCERS = {"North": "^NORTH", "South": "^SOUTH", "West": "^WEST"}
SALES = (
    "IRI_KEY WEEK SY GE VEND  ITEM  UNITS DOLLARS  F    D PR\n"
    " 314159 1500  0  1 12000     7     4     5.96 NONE 0 0\n"
    "2718281 1501 88  3   400 90210   120  1234.50 FS-B 2 1\n"
)


@pytest.fixture(scope="module")
def files(iri):
    return locate(iri.root, "carbbev", YEARS, ["GR", "DR"])


@pytest.fixture(scope="module")
def items(files):
    return soft_drink_items(files["products"], PRODUCERS, Flow("products"))


def test_every_simulated_trip_and_bundle_comes_back(iri, files, items):
    households = draw_households(iri.world.seed, iri.households, iri.world.design.groups["single"].trip_share)
    true = pd.concat([shop(iri.world, store, households).trips for store in stores_of(iri.world.design) if store.panel])
    true = true.sort_values(["day", "store", "household"], ignore_index=True)
    trips, lines = trips_and_lines(files, items, PANEL, ["GR"], Flow("panel"))

    assert list(trips["household"]) == list(true["household"])
    assert list(trips["store"].astype(int)) == list(true["store"])
    assert list(trips["week"]) == list(true["day"] // 7 + 1)
    known = households.loc[true["household"]]
    np.testing.assert_array_equal(trips["household_size"], known["size"].where(known["size_known"]))
    assert list(trips["steady"]) == list(known["steady"])

    readable = ~trips["trip"].isin(lines.loc[lines["product"].isna(), "trip"])
    assert 0 < (~readable).sum() < 30
    offers = discretize(trips[readable].assign(market="", group=""), lines, 1)
    labels = format_bundles(offers["trip"].to_numpy(), offers["product"], offers["units"].to_numpy())
    chosen = true.loc[readable & (true["bundle"] >= 0), "bundle"]
    assert labels.to_dict() == chosen.map(iri.world.labels).to_dict()


@pytest.mark.parametrize("year", [8, 11])
def test_store_prices_cities_and_chains_come_back(iri, files, items, year):
    rows = year_of_sales(files, year, items, [*PANEL, "BOSTON"], ["GR"], Flow("sales"))
    assert not rows.duplicated(["store", "week", "item"]).any()
    wanted = {str(s.key): s for s in stores_of(iri.world.design) if s.outlet == "GR" and s.city in (*PANEL, "BOSTON")}
    assert set(rows["store"]) == set(wanted)
    for key, sold in rows.groupby("store"):
        store = wanted[key]
        period = (sold["week"].to_numpy() - 1) // 4
        product = pd.Index(iri.world.products["product"]).get_indexer(sold["product"])
        pack = np.searchsorted([1, 3, 6], sold["litres"])
        np.testing.assert_allclose(
            sold["dollars"] / sold["packs"], store.shelves(iri.world).pack_prices[period, product, pack]
        )
        assert set(sold["city"]) == {store.city}
        chains = ["" if store.chains[t] is None else f"chain {store.chains[t] + 1}" for t in period]
        assert list(sold["chain"].astype("str").fillna("")) == chains


@pytest.mark.parametrize("text", [SALES, SALES.replace("\n", "\r\n"), SALES.rstrip(), SALES + "\n"])
@pytest.mark.parametrize("block", [1, 1000])
def test_fixed_width_rows(tmp_path, monkeypatch, text, block):
    monkeypatch.setattr(sales, "ROWS_PER_BLOCK", block)
    (tmp_path / "f").write_bytes(text.encode())
    rows = pd.concat(part for part, _ in sales.stream_sales(tmp_path / "f", np.array([314159, 2718281])))
    assert rows.values.tolist() == [
        [314159, 1500, 11200000007, 4, 5.96, False, False],
        [2718281, 1501, 8830040090210, 120, 1234.5, True, True],
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (SALES[:-20], "line 3: the row is not 54"),
        (SALES.replace("  120", "  1x0"), "line 3: UNITS is '  1x0'"),
        ("", "line 1"),
    ],
)
def test_damaged_sales_are_refused_with_their_line(tmp_path, text, message):
    (tmp_path / "f").write_text(text)
    with pytest.raises(InputError, match=message):
        list(sales.stream_sales(tmp_path / "f", np.array([2718281])))


def test_store_list_with_commas_and_repeated_keys(tmp_path):
    (tmp_path / "stores").write_text(
        "IRI_KEY OU EST_ACV  Market_Name              Open Clsd MskdName\n"
        " 314159 GR     9.25 HARTFORD                  600 9998 Chain2  \n"
        " 314159 GR     9.25 PITTSFIELD                600 1489 Chain2  \n"
        " 314159 GR     9.25 PITTSFIELD               1490 9998 Chain31 \n"
        "2718281 GR 31.41599 PROVIDENCE,RI            1200 9998 NONE    \n"
    )
    (tmp_path / "chains").write_text("Year1,Year8,Year9\n,31,2\n4,2,31\n999,999,999\n")
    stores = read_stores(tmp_path / "stores", tmp_path / "chains", 8, None, ["GR"], Flow("stores"))
    assert stores.fillna("").value_counts(["store", "city", "chain"]).to_dict() == {
        (314159, "PITTSFIELD", "chain 2"): 11,
        (314159, "PITTSFIELD", "chain 1"): 41,
        (2718281, "PROVIDENCE,RI", ""): 52,
    }


def test_two_visits_on_a_day_are_one_trip_and_an_alias_finds_its_store(tmp_path):
    (tmp_path / "trips").write_text(
        "PANID,WEEK,IRI_KEY,IRI_Key2,MINUTE,CENTS998,CENTS999,KRYSCENTS\n"
        "1000001,1500,11,9900005,100,,1.5,1.5\n1000001,1500,11,,1400,,2,2\n1000001,1500,22,9900005,1500,,2,2\n"
    )
    (tmp_path / "panel").write_text(
        "  PANID WEEK MINUTE UNITS OUTLET DOLLARS IRI_KEY COLUPC \n"
        " 1000001 1500 100 0.5 GK 1.005 9900005 0011200000007 \n 1000001 1500 1400 1 GR 2 11 5 \n"
        " 1000001 1500 1500 1 GK 3 9900005 5 \n 1000001 1500 1500 1 GK 3 33 5 \n"
    )
    stores = pd.DataFrame({"store": [11, 22], "week": 1500})
    flow = Flow("panel")
    visits = read_visits(tmp_path / "trips", stores, flow)
    purchases = read_purchases([tmp_path / "panel"], flow)
    trips, lines = match_trips(visits, purchases, stores, flow)
    assert list(trips["store"]) == [11, 22]
    assert lines.values.tolist() == [[0, 11200000007, 0.5, 1.005], [0, 5, 1, 2], [1, 5, 1, 3]]


def test_demographic_codes(tmp_path):
    (tmp_path / "d").write_text(
        '"Panelist ID","Combined Pre-Tax Income of HH","Family Size","Children Group Code"\n'
        "1,99,0,8\n2,12,6,7\n3,., ,44\n"
    )
    flow = Flow("panel")
    np.testing.assert_array_equal(
        read_demographics(tmp_path / "d", flow), [[np.nan, np.nan, 0, 0, 0, 0], [6, 100, 1, 1, 1, 1], [np.nan] * 6]
    )
    assert flow.frame()["flagged"].sum() == 1


def test_other_arrangements_are_found_and_all_that_is_missing_is_listed(iri, tmp_path):
    root = shutil.copytree(iri.root, tmp_path / "copy")
    general = root / "demos trips external"
    (root / "Year 8 and 9 DVD").mkdir()
    shutil.move(root / "Year8", root / "Year 8 and 9 DVD")
    (general / "trips8 may13.csv").rename(general / "TRIP8.CSV")
    shutil.copy(general / "static 1_12.csv", root / "static1_11.csv")
    assert len(locate(root, "carbbev", YEARS, ["GR"])["years"]["8"]["panel"]) == 4

    (general / "trips9 may13.csv").rename(root / "Year9" / "carbbev" / "trips9.csv")
    (root / "Year10" / "carbbev" / "Delivery_Stores").unlink()
    (root / "static1_11.csv").write_text("PANID\n")
    with pytest.raises(InputError) as refusal:
        locate(root, "carbbev", YEARS, ["GR"])
    problems = str(refusal.value).splitlines()
    assert len(problems) == 3
    assert "differ" in problems[0]
    assert "year 9: the list of all trips" in problems[1]
    assert "year 10: Delivery_Stores" in problems[2]


def test_a_producer_pattern_that_matches_nothing_is_refused(files):
    with pytest.raises(InputError, match=r"no parent company .* NORTH BEVERAGE CO"):
        soft_drink_items(files["products"], {"Fizz": "FIZZ"}, Flow("products"))


def test_attribute_levels_are_listed_and_a_catch_all_is_warned_of(files):
    levels = {"cans": "CAN", "jars": "JAR", "rest": "."}
    category = {
        "producer_column": "L5",
        "pounds_per_volume": 1,
        "attributes": {"pack": {"column": "PACKAGE", "levels": levels}},
    }
    with listening() as told:
        items, table = category_items(files["products"], "soda", category, Flow("soda"))
    assert items["producer"].equals(items["brand"]) and table["barcodes"].sum() == len(items)
    assert table["level"].eq("cans").equals(table["value"].str.contains("CAN"))
    assert [notice.code for notice in told] == ["odd_levels"]
    assert "jars" in told[0]


def test_an_implausible_pack_is_named_but_stays_in_the_papers_sample(files, items):
    one_year = files | {"years": {"8": files["years"]["8"]}}
    with listening() as told:
        _, lines = trips_and_lines(one_year, items, PANEL, ["GR"], Flow("panel"))
    assert not told
    barcode = lines["item"].mode()[0]
    mislabelled = items.assign(litres=items["litres"].mask(items["item"] == barcode, items["litres"] / 100))
    with listening() as told:
        _, kept = trips_and_lines(one_year, mislabelled, PANEL, ["GR"], Flow("panel"))
    assert f"COLUPC {barcode} costs" in told[0]
    assert kept["litres"].notna().equals(lines["litres"].notna())
