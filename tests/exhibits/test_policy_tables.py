"""The tables of who gains and of the merger screens, and the sweeps' curves, against the results that they show."""

import re

import pandas as pd
import pytest

from bundledemand import Counterfactuals, InputError, Scenario
from bundledemand.exhibits.iaria_wang.incidence import incidence_table
from bundledemand.exhibits.iaria_wang.merger_screens import screens_table
from bundledemand.exhibits.iaria_wang.policy_results import KEYS, PolicyResults
from bundledemand.exhibits.iaria_wang.sweeps import Curves, sweeps_figure
from bundledemand.policies.discount_bootstrap import run_draws, screen_intervals, summary_intervals
from bundledemand.policies.quantity_discounts import Analysis, swept
from bundledemand.policies.sweeps import IN_MONEY, IN_PERCENT, RATIOS, Sweep, check_measure, producers_measures

SCENARIOS = {
    "tax": Scenario(unit_tax=0.1),
    "sale": Scenario(owners={"diet cola": "West"}),
    "withdrawal": Scenario(remove="lemon"),
}
CONDUCT = {"externality": 0.5}
TRIPS = {"(all)": 50, "single": 40, "multi": 60}


@pytest.fixture(scope="module")
def analysis(example_fit):
    return Analysis(example_fit, SCENARIOS, None, conduct=CONDUCT)


@pytest.fixture(scope="module")
def draws(example_fit):
    return run_draws(example_fit, SCENARIOS, None, 1, "own", range(3), conduct=CONDUCT)


@pytest.fixture(scope="module")
def results(analysis, draws):
    log, summaries, _ = draws
    summary = summary_intervals(analysis.summary(), summaries).set_index(KEYS)
    return PolicyResults(summary, analysis.scenarios().set_index("scenario"), log, TRIPS, None, "C2SLS", "€")


def test_gains_and_losses_add_up_and_have_the_bootstraps_intervals(results, draws, tmp_path):
    table = incidence_table(results)
    cells = table.frame().set_index(["panel", "column", "row"]).sort_index()
    for _, rows in cells["value"].groupby(["panel", "column"]):
        money = rows.droplevel([0, 1]).rename(lambda label: label.removesuffix(" (€)"))
        assert money.filter(like="Profit of").sum() == pytest.approx(money["Profit"])
        gains = money["Consumer surplus"] + money["Profit"] + money.get("Tax revenue", 0) - money["External cost"]
        assert gains == pytest.approx(money["Total welfare"])
    assert set(cells.query("row in ['Pass-through', 'Tax revenue (€)']").index.unique("panel")) == {"Tax"}

    drawn = draws[1].query("scenario == 'tax' and measure == 'consumer_surplus_change' and group == 'single'")["total"]
    lower, upper = 40 * drawn.quantile([0.025, 0.975])
    cell = cells.loc["Tax", "Group: single", "Consumer surplus (€)"]
    assert (cell["lower"], cell["upper"]) == pytest.approx((lower, upper))
    table.write(tmp_path / "table.csv", "")
    assert f"[−{-lower:.2f}, −{-upper:.2f}]" in (tmp_path / "table.html").read_text(encoding="utf-8")


def test_the_table_of_screens_tells_the_parts_of_a_producer_apart(analysis, draws, results):
    screens = screen_intervals(analysis.merger_screens(), draws[1])
    cells = screens_table(results, screens, ["sale"]).frame()
    diversion = cells[cells["column"] == "Screens: Diversion"]
    assert diversion["row"].tolist() == ["North, owned by North", "North, owned by West", "West"]
    assert diversion["value"].tolist() == pytest.approx(list(100 * screens["diversion"]))
    assert cells.query("column == 'HHI: Change'")["value"].tolist() == [screens["hhi_change"].iloc[0]]


def test_a_sweep_draws_its_measure_and_one_that_the_data_cannot_support_says_why(example_fit, analysis):
    sweeps = {"tax": Sweep({}, "unit_tax", [0.2, 0.1]), "deals": Sweep({"no_multibuy": "all"}, "unit_tax", [0.1])}
    table, warnings = swept(Counterfactuals(example_fit, **CONDUCT), sweeps)
    assert {*IN_PERCENT, *IN_MONEY, *RATIOS, *producers_measures(["North"])} <= set(table["measure"])
    figure = sweeps_figure(Curves(table, TRIPS, "€"), dict.fromkeys(sweeps, "welfare_change"), warnings)
    (curve,) = (line for line in figure.axes[0].lines if line.get_label() == "Group multi")
    assert list(curve.get_xdata()) == [0.1, 0.2]
    assert curve.get_ydata()[0] == pytest.approx(60 * analysis.results["tax"].totals["welfare_change", "multi"])
    assert [(notice.code, about) for notice, about in figure.warnings] == [("scenario_skipped", "Deals")]
    with pytest.raises(InputError, match=r"sweeps\.cents cannot be solved"):
        swept(analysis.supply, {"cents": Sweep({}, "unit_tax", [100])})


@pytest.mark.parametrize(
    ("measure", "advice"),
    [
        ("volume", "Did you mean 'volume_percent'?"),
        ("profit[Nrth]_change", "Did you mean 'profit[North]_change'?"),
        ("welfare_change", "needs the setting externality"),
        ("sugar_oz_percent", "no added sugar"),
    ],
)
def test_a_measure_that_cannot_be_drawn_is_refused(measure, advice):
    products = pd.DataFrame({"product": ["cola"], "producer": ["North"]})
    with pytest.raises(InputError, match=rf"sweeps\.tax\.measure .*{re.escape(advice)}"):
        check_measure("tax", measure, products, has_externality=False)
