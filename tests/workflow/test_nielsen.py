import os
import signal
import time
from dataclasses import replace

import pandas as pd
import pytest

from bundledemand import MarketTables, Panel, ProductShares
from bundledemand.sources.simulator.geography import national_stores
from bundledemand.sources.simulator.nielsen import write_nielsen_folder
from bundledemand.sources.simulator.world import World
from support import SMALL, planned_rules, snakemake, start

pytestmark = pytest.mark.long

SETTINGS = ["--config", "datasets=nielsen", "data_dir=data"]
INPUTS = ["prepare", "results/nielsen/shares/shares.parquet", "results/nielsen/steps/check_probit.json"]


def test_both_layouts_feed_the_three_models_and_a_killed_run_resumes(tmp_path):
    world, results = World(replace(SMALL, stores=6, trips=150), 3), tmp_path / "results" / "nielsen"
    write_nielsen_folder(world, national_stores(world.design, 3), 300, [2020, 2021], tmp_path / "data", scanner=True)
    process = start(tmp_path, *INPUTS, *SETTINGS)
    while not (tmp_path / "results/logs/nielsen/nielsen_receipts.log").exists():
        assert process.poll() is None, process.communicate()[0]
        time.sleep(0.05)
    os.killpg(process.pid, signal.SIGKILL)
    process.communicate()
    read = {path: path.stat().st_mtime_ns for path in results.glob("years/20*")}

    assert "Owners are assumed" in snakemake(tmp_path, *INPUTS, *SETTINGS).stdout
    assert len(read) == 10 and read == {path: path.stat().st_mtime_ns for path in read}
    assert len(MarketTables.read(results / "markets").market_names) == 6 * 26
    assert "assumed_owners" in {warning.code for warning in ProductShares.read(results / "shares").warnings}
    assert Panel.read(results / "panel").goods == ["diet", "regular"]
    # A share is the part of the week's shoppers who buy, as the panel shows it.
    shares, trips, lines = (
        ProductShares.read(results / "shares").shares,
        *(pd.read_parquet(results / "scanner" / f"{name}.parquet") for name in ("trips", "lines")),
    )
    buying = trips["trip"].isin(lines["trip"]).groupby([trips[key] for key in ("household", "store", "week")]).any()
    assert 0.8 < shares.groupby("market")["share"].sum().mean() / buying.mean() < 1.3
    assert "nielsen_panel" not in planned_rules(tmp_path, "prepare", *SETTINGS, "nielsen_years=2021")
