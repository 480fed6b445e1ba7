from dataclasses import replace

import pandas as pd
import pytest

from bundledemand.sources.simulator.receipts import THIN, simulate_receipts
from bundledemand.sources.simulator.world import World
from support import save_tables, snakemake

pytestmark = pytest.mark.long

SETTINGS = ["--config", "datasets=own", "data_dir=data", "unit_size=1", "characteristics=display"]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("receipts")
    tables = simulate_receipts(World(replace(THIN, products=6, stores=4, periods=10, mixed_bundles=10), 3), 200)
    tables["products"] = tables["products"].assign(category=["Soft drinks", "Water"] * 3)
    save_tables(tables | {"coupons": tables["products"]}, folder / "data")
    return folder


def test_a_wrong_name_stops_the_run_before_any_fit(folder):
    done = snakemake(folder, "complements", *SETTINGS, "complements_merger=North,Sowth", check=False, cores=1)
    assert "no producer with sales is called 'Sowth'. Did you mean 'South'?" in done.stdout
    assert done.returncode != 0 and not list(folder.glob("results/**/fit.json"))


def test_receipts_with_categories_feed_wang_and_sun(folder):
    targets = ["results/own/complements/warnings.csv", "results/own/steps/check_probit.json"]
    snakemake(folder, *targets, *SETTINGS)
    estimates, warnings = (
        pd.read_csv(folder / f"results/own/complements/{name}.csv") for name in ("estimates", "warnings")
    )
    assert (estimates.query("parameter == 'alpha'")["estimate"] > 0).all()
    assert warnings["warning"].str.startswith("Not read: coupons.csv").any()
    assert {"buys_water", "price_soft_drinks"} <= set(pd.read_parquet(folder / "results/own/panel/panel.parquet"))
