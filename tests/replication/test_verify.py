from dataclasses import replace

import numpy as np
import pytest

from bundledemand import ChainLength, Panel, sample_probit
from bundledemand.exhibits.sun.posterior import coefficient_table
from bundledemand.exhibits.table import Estimate, Table
from bundledemand.replication.verify import compare_run
from bundledemand.studies.probit_recovery import CORRECT, simulate

KEPT = {"α": [Estimate(0.8, 0.05), "yes"], "NA": [float("nan"), -float("inf")]}


def compared(root, change, name="t", panel=""):
    for folder, rows in (("kept", KEPT), ("run", KEPT | change)):
        table = Table("Title", ["a", "b"])
        table.panel(panel)
        for label, cells in rows.items():
            table.row(label, cells)
        table.write(root / folder / f"{name}.csv", "Made up.")
    return compare_run([root / f"run/{name}.csv"], root / "run", root / "kept", 200).iloc[0]


@pytest.mark.parametrize(
    ("change", "detail"),
    [
        ({}, ""),
        ({"α": [Estimate(0.80001, 0.05), "yes"]}, ""),
        ({"α": [Estimate(0.801, 0.05), "yes"]}, "α / a: value is 0.801, not 0.8"),
        ({"α": [Estimate(0.8, 0.06), "yes"]}, "α / a: std_error is 0.06, not 0.05"),
        ({"α": [Estimate(0.8, 0.05), "no"]}, "α / b: text is no, not yes"),
        ({"α": [Estimate(0.8, 0.05), None]}, "α / b: only in the reference"),
        ({"NA": [0.0, -float("inf")]}, "NA / a: value is 0.0, not nan"),
    ],
)
def test_a_changed_cell_is_found_and_rounding_is_not(tmp_path, change, detail):
    found = compared(tmp_path, change)
    assert found["status"] == ("differs" if detail else "agrees") and found["detail"].endswith(detail)


@pytest.mark.parametrize(
    ("name", "panel", "estimate", "status"),
    [
        ("sun_table_9", "", Estimate(0.8, 0.05), "agrees"),
        ("sun_table_9", "", Estimate(0.83, 0.07), "close"),
        ("sun_table_9", "", Estimate(0.835, 0.05), "differs"),
        ("sun_table_9", "", Estimate(0.8, 0.075), "differs"),
        ("sun_table_4", "Ours", Estimate(0.89, 0.05), "close"),
        ("sun_table_7", "Truth", Estimate(0.801, 0.05), "differs"),
        ("sun_table_5", "", Estimate(0.801, 0.05), "differs"),
        ("iaria_wang_table_6", "", Estimate(0.8, 0.052), "close"),
        ("iaria_wang_table_6", "", Estimate(0.8, 0.053), "differs"),
        ("iaria_wang_table_6", "", Estimate(0.801, 0.05), "differs"),
    ],
)
def test_only_simulated_numbers_may_move_by_their_simulation_error(tmp_path, name, panel, estimate, status):
    assert compared(tmp_path, {"α": [estimate, "yes"]}, name, panel)["status"] == status


@pytest.mark.filterwarnings("error")
def test_an_infinite_cell_gives_no_room_to_differ(tmp_path):
    assert compared(tmp_path, {"NA": [float("nan"), 1.0]}, "sun_table_4", "Ours")["status"] == "differs"


@pytest.mark.long
def test_another_path_of_the_chains_is_close_and_a_wrong_model_is_not(tmp_path):
    """Prices that are 15% too high change no elasticity, but move the price coefficient by several deviations."""
    panel = simulate(400, 6, np.random.default_rng(0))[0]
    wrong = Panel(panel.table.assign(**1.15 * panel.table.filter(like="price")))
    model, length = replace(CORRECT, heterogeneity="fixed_loadings", factors=2), ChainLength(200, 60, 1, 6, 1)
    for folder, data, seed in (("kept", panel, 0), ("other path", panel, 1), ("wrong", wrong, 0)):
        table = coefficient_table("table_7", sample_probit(data, model, length, seed=seed), None)
        table.write(tmp_path / folder / "sun_table_7.csv", "Simulated.")
    for folder, status in (("other path", "close"), ("wrong", "differs")):
        found = compare_run([tmp_path / folder / "sun_table_7.csv"], tmp_path / folder, tmp_path / "kept", 200)
        assert found["status"].item() == status
