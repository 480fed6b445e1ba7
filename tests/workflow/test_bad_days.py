"""Awkward but valid data with hostile names, run once whole and once with kills."""

import hashlib
import json
import os
import shutil
import signal
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from bundledemand import Posterior
from bundledemand.exhibits.booklet import write_booklet
from bundledemand.markets.tables import TABLES
from bundledemand.studies.probit_recovery import simulate
from support import EXAMPLE, snakemake, start

pytestmark = pytest.mark.long

NAMES = {"lemon": "=1+é & 50% $x_{$", "North": "<b>N&\\o#</b>", "multi": "[it's] `touch x`; $(touch x)"}
CONFIG = """
datasets: own
data_dir: data
specifications: [common]
specification: common
probit_model: {instruments: [market, z]}
sizes: {bootstrap: {draws: 4, chunk: 2}, probit: {chains: 1, sweeps: 300, burn_in: 100, thin: 10, extensions: 0}}
"""
EXHIBITS = [f"results/own/exhibits/iaria_wang_{name}.html" for name in ("table_3", "table_5", "table_8", "figure_2")]
RESULTS = ["results/own/ponl/estimates.csv", "results/own/ponl/bootstrap/summary.csv", "results/own/probit/chains/0.nc"]


def awkward_tables():
    """m002 has no purchase, m003 lacks a group, and tonic is sold in one market, and only alone."""
    frames = {name: pd.read_csv(EXAMPLE / f"{name}.csv") for name in TABLES}
    for name in ("markets", "purchases"):
        frames[name] = frames[name].query("not (market == 'm003' and group == 'single')")
    frames["purchases"] = frames["purchases"].query("market != 'm002'")
    tonic = {
        "products": ["tonic", "South", 1],
        "purchases": ["m001", "multi", "tonic*1", 9],
        "prices": ["m001", "tonic", 1, 2.5],
        "instruments": ["m001", "tonic", 0.1, 0.2, 0.3],
    }
    for name, row in tonic.items():
        frames[name] = pd.concat([frames[name], pd.DataFrame([row], columns=frames[name].columns)])
    frames["purchases"]["bundle"] = frames["purchases"]["bundle"].str.replace("lemon", NAMES["lemon"])
    return {name: frame.replace(NAMES) for name, frame in frames.items()}


def contents(folder):
    return {path.name: (path.read_bytes(), path.stat().st_mtime_ns) for path in folder.iterdir()}


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    folder = tmp_path_factory.mktemp("awkward")
    (folder / "data").mkdir()
    (folder / "mine.yaml").write_text(CONFIG, encoding="utf-16")
    for name, frame in awkward_tables().items():
        frame.to_csv(folder / f"data/{name}.csv", index=False)
    simulate(100, 6, np.random.default_rng(0))[0].table.to_stata(folder / "data/panel.dta", write_index=False)
    inputs = contents(folder / "data")
    snakemake(folder, *RESULTS, *EXHIBITS, "--configfile", "mine.yaml")
    return folder, inputs


def test_awkward_data_give_the_examples_estimates_and_stay_unchanged(built, example_fit):
    folder, inputs = built
    found = pd.read_csv(folder / RESULTS[0]).query("estimator == 'c2sls'")
    assert (abs(found["estimate"].array - example_fit.estimates["estimate"].array) < found["std_error"]).all()
    assert contents(folder / "data") == inputs
    assert {path.name for path in folder.iterdir()} == {"data", "mine.yaml", "results", ".snakemake"}


def test_the_manifest_records_inputs_settings_and_costs(built):
    manifest = json.loads((built[0] / "results/manifest.json").read_text(encoding="utf-8"))
    checksums = {Path(name).name: entry["sha256"] for name, entry in manifest["inputs"].items()}
    assert checksums == {name: hashlib.sha256(content).hexdigest() for name, (content, _) in built[1].items()}
    assert manifest["succeeded"] and manifest["packages"]["pandas"] == pd.__version__
    assert manifest["settings"]["sizes"]["bootstrap"]["draws"] == 4
    assert manifest["rules"]["bootstrap_chunk"]["jobs"] == 2 and manifest["rules"]["c2sls"]["peak_mb"] > 50


def test_names_stay_text_in_html_and_csv(built):
    pages = "".join((built[0] / page).read_text(encoding="utf-8") for page in EXHIBITS)
    assert "&lt;b&gt;N&amp;" in pages and "<b>N" not in pages
    cells = pd.concat(pd.read_csv(path, dtype=str) for path in built[0].glob("results/own/exhibits/*.csv"))
    text = cells.drop(columns=["value", "std_error"]).stack().dropna()
    assert text.str.contains(NAMES["North"], regex=False).any() and not text.str.match("[=+@]").any()


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_the_tables_compile(built, tmp_path):
    tables = sorted(built[0].glob("results/own/exhibits/*.tex"))
    write_booklet({NAMES["lemon"]: tables}, tmp_path / "tables.pdf")
    assert (tmp_path / "tables.pdf").read_bytes().startswith(b"%PDF")
    assert any(r"N\&" in table.read_text(encoding="utf-8") for table in tables)


def test_killed_runs_finish_with_the_same_numbers(built, tmp_path):
    shutil.copytree(built[0] / "data", tmp_path / "data")
    options = ["--configfile", built[0] / "mine.yaml"]
    jobs = {
        "c2sls-common": "ponl/fits/c2sls-common.json",
        "bootstrap-2-3": "ponl/bootstrap/chunks/2-3-summary.parquet",
        "probit_chain-0": "probit/chains/0.nc",
    }
    for job, output in jobs.items():
        run, output = start(tmp_path, f"results/own/{output}", *options), tmp_path / "results/own" / output
        while not (tmp_path / f"results/logs/own/{job}.log").exists():
            assert run.poll() is None, run.communicate()[0]
            time.sleep(0.002)
        os.killpg(run.pid, signal.SIGKILL)
        run.communicate()
        assert not output.exists()
        # What a kill in the middle of writing leaves, and what a writer without the rename would.
        output.with_name(f".{output.name}.1.partial").write_text("half")
        output.write_text("half")

    snakemake(tmp_path, *RESULTS, *options)
    for name in RESULTS[:2]:
        assert (tmp_path / name).read_bytes() == (built[0] / name).read_bytes()
    assert Posterior.read(tmp_path / RESULTS[2]).summary().equals(Posterior.read(built[0] / RESULTS[2]).summary())
    assert not list(tmp_path.rglob("*.partial"))


def test_bad_tables_end_the_run_with_all_problems_and_no_traceback(tmp_path):
    shutil.copytree(EXAMPLE, tmp_path / "data")
    with (tmp_path / "data/prices.csv").open("a") as file:
        file.write("m001,kola,1,-2\n")
    done = snakemake(tmp_path, "estimate", "--config", "datasets=own", "data_dir=data", check=False)
    assert done.returncode != 0 and "Traceback" not in done.stdout and not (tmp_path / "results/own/ponl").exists()
    assert "price is -2" in done.stdout[-1000:] and "Did you mean 'cola'?" in done.stdout[-1000:]
