"""The second tutorial. To save time it runs with two bootstrap draws, and with cereal as its only food."""

import re
import shlex

import pandas as pd
import pytest

from support import ROOT, follow_tutorial, planned_rules

pytestmark = pytest.mark.long

PAGE = (ROOT / "docs/commissions.md").read_text(encoding="utf-8")
FEW_DRAWS = ["--config", "sizes={bootstrap: {draws: 2}}"]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("commissions")
    follow_tutorial(re.sub(r"  (crisps|yogurt): .*\n", "", PAGE), folder, shlex.join(FEW_DRAWS))
    return folder


def quoted(label):
    """The percentages in the row of the page's tables that has this label. They are rounded to within 0.05."""
    (row,) = re.findall(rf"^\| {re.escape(label)} \|(.*)", PAGE, re.MULTILINE)
    return pytest.approx([float(cell.replace("−", "-")) for cell in re.findall(r"(\S+)%", row)], abs=0.051)


def test_the_ban_on_multi_buys_does_less_than_the_wider_one(folder):
    estimates = pd.read_csv(folder / "food/cereal/ponl/estimates.csv").query("estimator == 'all_offers'")
    assert (abs(estimates["estimate"] - [1, 0.25, 0.7, 0.6]) < 3 * estimates["std_error"]).all()
    compared = pd.read_csv(folder / "food/exhibits/policies_compared.csv").query("measure == 'volume_percent'")
    cut = -compared.set_index("scenario")["total"]
    assert cut["no_multibuy"] < cut["linear"] and (compared["lower"] < compared["upper"]).all()
    assert f"cuts volume by {cut['no_multibuy']:.0f}% in cereal" in PAGE
    assert (folder / "food/exhibits/policies_compared.png").exists()


def test_the_floor_and_the_tax_cut_volume_alike_and_fall_on_different_people(folder):
    totals = pd.read_csv(folder / "drink/cider/ponl/policy_summary.csv").set_index(["measure", "group"]).sort_index()
    for label, row in {
        "volume": ("volume_percent", "(all)"),
        "volume, large households on low incomes": ("volume_percent", "large/low"),
        "profit": ("profit_percent", "(all)"),
        "households' loss, of spending": ("compensating_variation_percent", "(all)"),
    }.items():
        assert list(totals.loc[row].set_index("scenario").loc[["minimum_price", "equal_tax"], "total"]) == quoted(label)
    curves = pd.read_csv(folder / "drink/cider/ponl/policy_sweeps.csv")
    welfare = curves.query("measure == 'welfare_change' and group == '(all)'").set_index("amount")
    assert welfare.groupby("sweep")["total"].idxmax().to_dict() == {"tax": 0.15, "minimum_price": 1}


def test_the_memo_quotes_the_screens(folder):
    screens = pd.read_csv(folder / "food/cereal/ponl/merger_screens.csv").set_index("scenario")
    for label, cell in {
        "share of volume": ("takeover", "share"),
        "diversion to the other": ("takeover", "diversion"),
        "upward pricing pressure": ("takeover", "upward_pricing_pressure"),
        "simulated change in prices": ("takeover", "price_change"),
        "the same, with the claimed savings": ("with_savings", "price_change"),
        "cut in costs that would leave prices unchanged": ("takeover", "cost_saving_of_cost"),
    }.items():
        assert list(100 * screens.loc[cell]) == quoted(label)
    assert "from {hhi_before:,.0f} to {hhi_after:,.0f}".format(**screens.iloc[0]) in PAGE


def test_editing_a_sweep_solves_only_the_sweeps(folder):
    (folder / "edited.yaml").write_text("sweeps: {tax: {values: [0.1, 0.5]}}", encoding="utf-8")
    exhibits = [f"drink/cider/exhibits/iaria_wang_{name}.html" for name in ("policies", "incidence", "sweeps")]
    settings = ["--configfile", "chain.yaml", "cider.yaml", "edited.yaml", *FEW_DRAWS]
    assert planned_rules(folder, *exhibits, *settings) - {"check_scenarios"} == {"sweep_scenarios", "iaria_wang_sweeps"}
