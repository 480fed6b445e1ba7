import json

import numpy as np
import pandas as pd
import pytest

from bundledemand import ComplementsCounterfactuals, ComplementsFit, ProductShares
from support import snakemake

pytestmark = pytest.mark.long


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wang")
    targets = ["synthetic/complements/full/fit.json", "complete_journey/exhibits/wang_table_7.csv"]
    snakemake(folder, *(f"results/{target}" for target in targets), "--config", "sizes={complements: {starts: 1}}")
    return folder / "results"


def test_the_full_model_recovers_the_truth_from_raw_files(built):
    truth = json.loads((built / "synthetic/truth/breakfast.json").read_text())
    shares = ProductShares.read(built / "synthetic/shares")
    estimates = ComplementsFit.read(built / "synthetic/complements/full/fit.json", shares).estimates
    rows = estimates.loc[
        [name for name, value in truth.items() if name in estimates.index and isinstance(value, float)]
    ]
    signless = rows["estimate"].mask(rows.index.str.startswith("sigma"), abs)
    assert len(rows) == 14 and (abs(signless - rows.index.map(truth)) < 3.5 * rows["std_error"]).all()
    assert np.isneginf(estimates["estimate"]).sum() == 2


def test_simulated_milk_has_positive_costs(built):
    fit = ComplementsFit.read(
        built / "synthetic/complements/full/fit.json", ProductShares.read(built / "synthetic/shares")
    )
    assert ComplementsCounterfactuals(fit).costs()["negative"].mean() < 0.01


def test_the_complete_journeys_milk_has_sizes_and_its_joint_purchases_are_fitted(built):
    flow = pd.read_parquet(built / "complete_journey/categories/milk-flow.parquet").set_index("reason")
    unsized = flow.loc["the size is unknown; it is a purchase, but gives no price"]
    assert unsized["flagged"] < 0.01 * unsized["before"]
    joint = pd.read_csv(built / "complete_journey/complements/joint.csv").query("model == 'full' and fitted")
    assert len(joint) == 9 and (abs(joint["predicted"] - joint["observed"]) < 0.005).all()


def test_real_data_give_negative_own_price_elasticities(built):
    cells = pd.read_csv(built / "complete_journey/exhibits/wang_table_7.csv")
    own = cells[cells["panel"] + ": " + cells["row"] == cells["column"]]
    assert len(own) > 4 and (own["value"] + 2 * own["std_error"] < 0).all()


def test_a_users_table_of_shares_runs_alone(built, tmp_path):
    (tmp_path / "data").mkdir()
    pd.read_parquet(built / "complete_journey/shares/shares.parquet").to_csv(tmp_path / "data/shares.csv", index=False)
    settings = ["--config", "datasets=own", "data_dir=data"]
    assert "rule c2sls" not in snakemake(tmp_path, "--dry-run", *settings).stdout
    snakemake(tmp_path, "results/own/complements/model_1/fit.json", *settings)
    fit = json.loads((tmp_path / "results/own/complements/model_1/fit.json").read_text())
    assert fit["diagnostics"]["converged"] and fit["parameters"]["alpha"] > 0
