"""Paths, small designs and a plain dense PONL for the tests to compare with."""

import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd

from bundledemand import markets_from_receipts
from bundledemand.core.flow import Flow
from bundledemand.markets.labels import parse_bundle
from bundledemand.markets.tables import TABLES
from bundledemand.ponl.model.choices import Bundles, ChoiceSets
from bundledemand.sources.simulator.world import WorldDesign

ROOT = Path(__file__).resolve().parents[1]
EXAMPLE = ROOT / "examples" / "ponl"
SMALL = WorldDesign(
    products=7,
    stores=8,
    periods=26,
    trips=4000,
    mixed_bundles=40,
    single_unit_share=0.4,
    mixed_share=0.2,
    popularity_decay=0.3,
)


def expected(name):
    return pd.read_csv(EXAMPLE / "expected" / f"{name}.csv")


def one_cell(contents, ratio, allocation="units"):
    bundle, product = np.nonzero(contents)
    bundles = Bundles(np.zeros(len(contents), dtype=int), ratio, bundle, product.copy(), contents[bundle, product])
    return ChoiceSets.build(bundles, 1, contents.shape[1], allocation)


def frames_of(tables):
    return {name: getattr(tables, name) for name in TABLES}


def without_mixed_bundles(frames):
    return {**frames, "purchases": frames["purchases"][~frames["purchases"]["bundle"].str.contains("+", regex=False)]}


def copy_of_project(root, kernels=False):
    """What a run needs, with the compiled kernels if they will be used."""
    for name in ("src", "rules", "config", "envs", "results/reference/paper"):
        shutil.copytree(ROOT / name, root / name, ignore=None if kernels else shutil.ignore_patterns("*.nb[ci]"))
    shutil.copy(ROOT / "Snakefile", root)
    return root


def environment(root=ROOT):
    return {key: value for key, value in os.environ.items() if not key.startswith("PYTEST")} | {
        "PYTHONPATH": str(root / "src")
    }


def plain_snakemake(folder, *arguments, check=True):
    """Snakemake as its own users start it."""
    command = [sys.executable, "-m", "snakemake", "--snakefile", ROOT / "Snakefile", *map(str, arguments)]
    done = subprocess.run(command, cwd=folder, env=environment(), capture_output=True, text=True)
    assert not check or done.returncode == 0, done.stderr[-5000:]
    return done


def start(folder, *arguments, root=ROOT, cores=2, python=sys.executable):
    """Start the workflow of `root` as ./run does, with `folder` as the working directory."""
    return subprocess.Popen(
        [python, "-m", "bundledemand.running.launcher", "--cores", str(cores), *map(str, arguments)],
        cwd=folder,
        env=environment(root),
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        start_new_session=True,
        # A shell makes what it starts in the background ignore Ctrl-C.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )


def snakemake(folder, *arguments, check=True, **options):
    """Run the workflow to its end. `stdout` holds all output."""
    process = start(folder, *arguments, **options)
    output = process.communicate()[0]
    done = subprocess.CompletedProcess(process.args, process.returncode, output)
    assert not check or done.returncode == 0, done.stdout[-5000:]
    return done


def follow_tutorial(page, folder, options=""):
    """Run a page's shell commands in `folder`, with `options` at the end of each `./run`.

    That and the interpreter are stand-ins that use this environment, and so install nothing.
    """
    (folder / "examples").symlink_to(ROOT / "examples")
    (folder / ".venv/bin").mkdir(parents=True)
    commands = {".venv/bin/python": '"$@"', "run": f'-m bundledemand.running.launcher "$@" {options}'}
    for name, arguments in commands.items():
        (folder / name).write_text(f"#!/bin/sh\nexec {shlex.quote(sys.executable)} {arguments}\n")
        (folder / name).chmod(0o755)
    script = "".join(re.findall(r"```sh\n(.*?)```", page, re.DOTALL))
    done = subprocess.run(["sh", "-ec", script], cwd=folder, env=environment(), capture_output=True, text=True)
    assert done.returncode == 0, done.stderr[-3000:]
    return done


def planned_rules(folder, *arguments, root=ROOT):
    """The rules that a run would execute."""
    lines = snakemake(folder, "--dry-run", *arguments, root=root).stdout.splitlines()
    return {line.split()[1].rstrip(":") for line in lines if line.startswith(("rule ", "localrule "))}


def enumerated_shares(model, theta, delta, listed, rise=0.0):
    """Wang's equation 4 for the tests' specification, by listing every alternative of every market."""
    rows, kind, shares = model.data.shares.assign(delta=delta, rise=rise), model.specification.bundles, []
    for number, (_, market) in enumerate(rows.groupby("market")):
        category, eye = market["category"].to_numpy(), np.eye(len(market))
        pairs = [(eye[j] + eye[k], category[j] == category[k]) for j in range(len(eye)) for k in range(j)]
        named = [dict(parse_bundle(label)) for label in listed]
        bundles = {
            "across": [pair for pair, same in pairs if not same],
            "within": [pair for pair, same in pairs if same],
            "pairs": [pair for pair, _ in pairs],
            "multiple_units": [units * row for row in eye for units in (2, 3, 4)],
            "listed": [
                market["product"].map(bundle).fillna(0).to_numpy()
                for bundle in named
                if set(bundle) <= set(market["product"])
            ],
            "none": [],
        }[kind]
        sweet = market["sweet"].to_numpy()
        synergy = [
            theta[3:] @ [1, b @ sweet, (b @ (sweet * (category == "x"))) * (b @ (category == "y"))] for b in bundles
        ]
        draws = model.system.traits[number]
        price = market["price"] + market["rise"]
        utility = (market["delta"] - market["rise"]).to_numpy() + np.outer(
            theta[0] * draws[:, 0] + theta[2] * draws[:, 4], price
        )
        utility += theta[1] * draws[:, 1 + market["producer"].map("PQR".index).to_numpy(dtype=int)]
        contents = np.vstack([eye, *bundles])
        appeal = np.exp(utility @ contents.T + np.append(np.zeros(len(eye)), synergy))
        shares.extend((appeal / (1 + appeal.sum(axis=1, keepdims=True))).mean(axis=0) @ contents)
    return np.array(shares)


CASES = ROOT / "tests" / "cases"
RECEIPT_SETTINGS = {
    "households": "buyers",
    "groups": ["all"],
    "group_by": "household_size",
    "period_weeks": 4,
    "unit_litres": 1,
    "cities": {},
    "instruments": ["own_price", "retailer_price", "bulk_price"],
}


def receipts_case(name, folder):
    """The simulated receipts of tests/cases/receipts, with the files that one case replaces or adds."""
    for source in ("receipts", name):
        shutil.copytree(CASES / source, folder, dirs_exist_ok=True)
    return folder


def save_tables(tables, folder):
    folder.mkdir(exist_ok=True)
    for name, table in tables.items():
        table.to_csv(folder / f"{name}.csv", index=False)
    return folder


def markets_from(folder, characteristics=(), **changes):
    """The market tables of a folder of receipts, and the sample flow."""
    flow, settings = Flow("all"), {"instruments": RECEIPT_SETTINGS["instruments"]} | changes
    settings["unit_size"] = settings.pop("unit_litres", 1)
    return markets_from_receipts(folder, characteristics=characteristics, flow=flow, **settings), flow.frame()
