from bundledemand.core.notices import restored
from bundledemand.exhibits.headlines import main_results
from bundledemand.exhibits.table import Estimate, Table
from bundledemand.probit.posterior import CHAINS_NOT_CONVERGED


def test_own_price_elasticities_are_the_diagonal_and_warnings_are_pointed_to():
    source = Table("Table 9", ["soda", "tea"])
    source.panel("Price of")
    source.row("soda", [Estimate(-1.5, 0.1), Estimate(0.2, 0.3)])
    source.row("tea", [Estimate(0.4, 0.5), Estimate(-0.7, 0.6)])
    warnings = {("own", "sun"): [restored("One."), CHAINS_NOT_CONVERGED("Two.")]}
    found = main_results({("own", "sun_table_9"): source.frame()}, warnings, {"own": "Your data"}).frame()
    assert found.query("column == 'Estimate'")["value"].tolist() == [-1.5, -0.7]
    assert found.query("column == 'Standard error'")["value"].tolist() == [0.1, 0.6]
    assert set(found["panel"]) == {"Sun, own data; chains NOT CONVERGED; 2 warnings in the report"}


def test_price_coefficients_by_category_have_rows_of_their_own():
    source = Table("Table 3", ["Full model"])
    source.panel("Price coefficient")
    source.row("price", [Estimate(-0.6, 0.1)])
    source.row("milk", [Estimate(-0.8, 0.2)])
    warnings = {("own", "wang"): []}
    found = main_results({("own", "wang_table_3"): source.frame()}, warnings, {"own": "Your data"}).frame()
    estimates = found.query("column == 'Estimate'").set_index("row")["value"]
    assert estimates.to_dict() == {"Price coefficient": -0.6, "Price coefficient: milk": -0.8}


def test_datasets_are_told_apart_by_their_titles_and_absent_exhibits_are_left_out(tmp_path):
    source = Table("Table 3", ["(i)"])
    source.panel("Price coefficients")
    source.row("α", [Estimate(0.6, 0.1)])
    titles = {"north": "Northern stores", "south": "Southern stores"}
    cells = {(dataset, "iaria_wang_table_3"): source.frame() for dataset in titles}
    main_results(cells, {(dataset, "iaria_wang"): [] for dataset in titles}, titles).write(tmp_path / "t.csv", "")
    page = (tmp_path / "t.html").read_text(encoding="utf-8")
    assert "Iaria and Wang: Northern stores" in page and "Iaria and Wang: Southern stores" in page
    main_results({}, {}, {}).write(tmp_path / "empty.csv", "")
