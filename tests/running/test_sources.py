import pandas as pd
import pytest

from bundledemand.running.catalogue import ExhibitCatalogue
from bundledemand.running.setting_model import OF_FIT, OF_MARKETS, OF_SUPPLY
from bundledemand.running.settings import Settings
from bundledemand.running.sources import Source
from support import ROOT


def source(name, **changes):
    return Source(name, Settings(ROOT / "config", changes), "results")


@pytest.mark.parametrize(
    ("files", "supplied"),
    [
        ([], {"market_tables", "variants"}),
        (["Lines.xlsx", "products.csv"], {"lines", "pools", "any_category", "variants"}),
        (["lines.csv", "purchases.csv"], {"market_tables", "variants"}),
        (["shares.dta", "panel.csv"], {"product_shares", "panel"}),
    ],
)
def test_a_users_folder_supplies_what_it_holds(tmp_path, files, supplied):
    for name in files:
        (tmp_path / name).touch()
    assert source("own", data_dir=str(tmp_path)).supplies == supplied


def test_the_truth_holds_only_for_the_simulators_own_definitions():
    assert source("synthetic").truth("lines", "a.json") == ["results/synthetic/truth/a.json"]
    assert source("synthetic", period_weeks=4).truth("lines", "a.json")
    assert not source("synthetic", period_weeks=2).truth("lines", "a.json")
    assert not source("synthetic", population=9).truth("category_sales", "a.json")
    assert not source("complete_journey").truth("lines", "a.json")


def test_a_category_brings_its_measure_and_title_but_leaves_the_stores_own_alone():
    snacks = source("complete_journey", category="BAG SNACKS")
    assert snacks.title == "The Complete Journey, bag snacks"
    assert snacks.choices("size_label", "producer_classes") == {"size_label": "ounce", "producer_classes": {}}
    assert source("complete_journey", category="soft drinks").setting("size_label") == "litre"
    assert source("journey_cereal", category="SOUP").setting("category") == "COLD CEREAL"
    soup = source("soup", extra_datasets={"soup": {"like": "journey_cereal", "category": "SOUP"}})
    assert soup.setting("category") == "SOUP"
    assert not soup.has("store")


def test_the_stores_categories_share_the_soft_drinks_specification():
    settings = Settings(ROOT / "config", {})
    sources = [Source(name, settings, "results") for name in settings.datasets]
    store = [one for one in sources if one.has("store")]
    assert len({one.setting("category") for one in store}) == 6
    assert not any(one.name in settings["datasets"] for one in store)
    shared = [*OF_MARKETS, *OF_FIT, *OF_SUPPLY]
    soft_drinks = source("complete_journey")
    for one in store:
        assert one.choices(*shared) == soft_drinks.choices(*shared)
        assert one.specification() == soft_drinks.specification()
        assert settings.scenarios(one.name) == settings.scenarios(store[0].name)


def test_the_kept_store_has_every_category_and_scenario():
    settings = Settings(ROOT / "config", {})
    store = [name for name in settings.datasets if "store" in settings.description(name).get("supplies", [])]
    kept = pd.read_csv(ROOT / "results/reference/paper/exhibits/store/policies_compared.csv")
    assert kept.groupby("dataset")["scenario"].agg(set).to_dict() == {
        name: set(settings.scenarios(name)) for name in store
    }


def test_only_the_ponl_is_narrowed_to_one_category_of_receipts(tmp_path):
    tables = {"products": "product,producer,category\na,A,tea\nb,B,milk", "trips": "trip,household", "lines": "trip"}
    for name, text in tables.items():
        (tmp_path / f"{name}.csv").write_text(text + "\n", encoding="utf-8")
    assert source("own", data_dir=str(tmp_path)).of_all_categories("lines") == ["results/own/scanner/lines.parquet"]
    tea = source("own", data_dir=str(tmp_path), category="tea")
    assert tea.of_all_categories("lines") == ["results/own/scanner/all_categories/lines.parquet"]
    assert tea.flows(["receipt_shares"])[0] == "results/own/scanner/all_categories/flow.parquet"
    alone = source("own", data_dir=str(tmp_path), category="tea", category_column="none")
    assert alone.category_column() == "category"
    assert not alone.has("receipt_shares")


def test_simulated_data_follow_the_sizes():
    simulated = source("synthetic", sizes={"soft_drinks": {"years": [10, 9]}, "breakfast": {"products": [7, 5]}})
    assert simulated.files("sales", "*") == ["results/synthetic/sales_year9", "results/synthetic/sales_year10"]
    assert [category["products"] for category in simulated.categories().values()] == [7, 5]


def test_the_default_report_has_exactly_the_kept_tables():
    sources = {name: source(name) for name in ("synthetic", "complete_journey")}
    catalogue = ExhibitCatalogue(ROOT / "config/exhibits.yaml", sources, list(sources.values()), "results")
    kept = {
        f"results/{path.relative_to(ROOT / 'results/reference/quick')}"
        for path in (ROOT / "results/reference/quick").rglob("*.csv")
    }
    assert set(catalogue.tables()) == kept | {"results/exhibits/main_results.csv"}
    assert list(catalogue.chapters()["Sun"]) == ["The Complete Journey", "Simulated data", "Simulation studies"]
