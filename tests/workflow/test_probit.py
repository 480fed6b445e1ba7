import json

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

from bundledemand import Posterior
from bundledemand.exhibits.sun.posterior import table_9
from bundledemand.sources.simulator import snacks
from support import snakemake

pytestmark = pytest.mark.long

SEED, PANEL = 20221117, "results/synthetic/panel/panel.parquet"
SIZES = "sizes: {snacks: {households: 300}, probit: {sweeps: 120, burn_in: 60, thin: 2, pilots: 1, extensions: 1}}\n"
MODEL = "probit_model: {covariates: [trips, log_income, household_size]}\n"


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sun")
    (folder / "short.yaml").write_text(f"seed: {SEED}\n{SIZES}{MODEL}")
    targets = ["results/synthetic/exhibits/sun_table_9.csv", "results/complete_journey/panel/panel.parquet"]
    snakemake(folder, *targets, "--configfile", "short.yaml")
    return folder


def test_the_panel_holds_the_choices_and_prices_that_were_drawn(built, tmp_path, monkeypatch):
    choose, drawn = snacks._choose, []

    def record(households, trips, prices, errors, rng):
        buys = choose(households, trips, prices, errors, rng)
        drawn.append(pd.DataFrame(np.hstack([buys, buys * prices]), households.index.astype(str)))
        return buys

    monkeypatch.setattr(snacks, "_choose", record)
    snacks.write_snack_folder(300, SEED, tmp_path / "raw")
    panel = pd.read_parquet(built / PANEL).set_index("household")
    buys, prices = (panel[[f"{kind}_{good}" for good in snacks.GOODS]].to_numpy() for kind in ("buys", "price"))
    found = pd.DataFrame(np.hstack([buys, buys * prices]), panel.index).groupby(level=0).sum()
    assert len(found) > 250
    np.testing.assert_allclose(found, drawn[0].groupby(level=0).sum().loc[found.index])


def test_the_workflows_fit_covers_its_truth(built):
    truth = json.loads((built / "results/synthetic/truth/snacks.json").read_text())
    coefficients, elasticities, tax = (
        pd.read_csv(built / f"results/synthetic/probit/{name}.csv")
        for name in ("coefficients", "good_elasticity", "good_tax")
    )
    rows = pd.concat(
        [
            coefficients.set_index("coefficient").filter(regex="^utility|^bundle", axis="index"),
            elasticities.set_index("elasticity[" + elasticities["price_of"] + ", " + elasticities["good"] + "]"),
            tax.set_index("tax[" + tax["good"] + "]"),
        ]
    )
    errors = (rows["mean"] - pd.Series(truth).reindex(rows.index, fill_value=0)).abs() / rows["sd"]
    # The errors are correlated, so the bound is Bonferroni's at 1%. Bundle effects are held to less: docs/probit.md
    # names one that is missed.
    main = errors.filter(regex=r"price\]$|^tax|^elasticity\[(.*), \1\]")
    assert len(main) == 15 and main.max() < norm.isf(0.01 / 2 / len(main))
    assert len(errors) == 65 and (errors < 1.96).mean() > 0.8
    shown = table_9(Posterior.read(built / "results/synthetic/probit/posterior.nc"), truth).frame()
    assert shown.query("panel == 'Truth'")["value"].iloc[0] == truth["elasticity[sugary, sugary]"]


def test_chains_that_reach_their_limit_unconverged_are_flagged(built):
    assert Posterior.read(built / "results/synthetic/probit/posterior.nc").draws["coefficients"].shape[:2] == (2, 45)
    assert "NOT CONVERGED" in (built / "results/synthetic/probit/warnings.csv").read_text()


def test_the_complete_journeys_sparkling_water_is_found_in_every_category(built):
    """The kept trips have 1,983 lines of sparkling water and mixers. A few are returns, or of no packs."""
    lines = pd.read_parquet(built / "results/complete_journey/goods/all-lines.parquet")
    assert 1950 < (lines["good"] == "water").sum() <= 1983


def test_a_users_panel_runs_alone(built, tmp_path):
    (tmp_path / "data").mkdir()
    pd.read_parquet(built / "results/complete_journey/panel/panel.parquet").query("period.astype('int') < 9").to_csv(
        tmp_path / "data/panel.csv", index=False
    )
    settings = ["--configfile", built / "short.yaml", "--config", "datasets=own", "data_dir=data"]
    assert "rule c2sls" not in snakemake(tmp_path, "--dry-run", *settings).stdout
    snakemake(tmp_path, "results/own/probit/good_elasticity.csv", *settings)
    found = pd.read_csv(tmp_path / "results/own/probit/good_elasticity.csv").set_index(["price_of", "good"])
    assert len(found) == 16 and found.loc[("soft_drinks", "soft_drinks"), "mean"] < 0
