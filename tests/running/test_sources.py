import pytest

from bundledemand.running.catalogue import ExhibitCatalogue
from bundledemand.running.settings import Settings
from bundledemand.running.sources import Source
from support import ROOT


def source(name, **changes):
    return Source(name, Settings(ROOT / "config", changes), "results")


@pytest.mark.parametrize(
    ("files", "supplied"),
    [
        ([], {"market_tables", "variants"}),
        (["Lines.xlsx", "products.csv"], {"lines", "pools", "variants"}),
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
