import pandas as pd

from bundledemand.exhibits.headlines import main_results
from bundledemand.exhibits.table import Estimate, Table


def test_own_price_elasticities_are_the_diagonal_and_warnings_are_pointed_to():
    source = Table("Table 9", ["soda", "tea"])
    source.panel("Price of")
    source.row("soda", [Estimate(-1.5, 0.1), Estimate(0.2, 0.3)])
    source.row("tea", [Estimate(0.4, 0.5), Estimate(-0.7, 0.6)])
    warnings = {("own", "sun"): pd.DataFrame({"warning": ["one", "NOT CONVERGED: two"]})}
    found = main_results({("own", "sun_table_9"): source.frame()}, warnings, {"own": "Your data"}).frame()
    assert found.query("column == 'Estimate'")["value"].tolist() == [-1.5, -0.7]
    assert found.query("column == 'Standard error'")["value"].tolist() == [0.1, 0.6]
    assert set(found["panel"]) == {"Sun, own data; chains NOT CONVERGED; 2 warnings in the report"}


def test_price_coefficients_by_category_have_rows_of_their_own():
    source = Table("Table 3", ["Full model"])
    source.panel("Price coefficient")
    source.row("price", [Estimate(-0.6, 0.1)])
    source.row("milk", [Estimate(-0.8, 0.2)])
    warnings = {("own", "wang"): pd.DataFrame({"warning": []})}
    found = main_results({("own", "wang_table_3"): source.frame()}, warnings, {"own": "Your data"}).frame()
    estimates = found.query("column == 'Estimate'").set_index("row")["value"]
    assert estimates.to_dict() == {"Price coefficient": -0.6, "Price coefficient: milk": -0.8}
