"""A user's folder of data, settings and results, to be edited, run again, and compared with a run in an empty one."""

import json
import os
import shutil
import tempfile
from dataclasses import replace
from pathlib import Path

import pandas as pd
import yaml

from bundledemand.sources.simulator.receipts import THIN, simulate_receipts
from bundledemand.sources.simulator.world import World
from support import planned_rules, save_tables, snakemake

SHORT_CHAIN = {"chains": 1, "sweeps": 30, "burn_in": 10, "thin": 1, "pilots": 1, "extensions": 0}
RECEIPT_SETTINGS = {
    "datasets": ["own"],
    "estimator": "all_offers",
    "instruments": ["offer_price", "price_index"],
    "specifications": ["common"],
    "scenarios": {"linear": {"linear": "all"}, "tax": {"unit_tax": 0.2}},
    "complements_model": {"bundles": "none", "synergies": {}, "steps": 1, "fixed_effects": ["product"]},
    "probit_model": {"endogenous": False, "heterogeneity": "random_effects", "common": []},
    "sizes": {"probit": SHORT_CHAIN, "complements": {"draws": 8, "starts": 1}, "bootstrap": {"draws": 2, "chunk": 2}},
}
# One result of each model.
POLICY, WANGS_FIT, CHAIN = "own/ponl/policy_summary.csv", "own/complements/full/fit.json", "own/probit/chains/0.nc"


def write_receipts(folder):
    """Six products in two categories, which feed all three models."""
    tables = simulate_receipts(World(replace(THIN, products=6, stores=4, periods=10, mixed_bundles=10), 3), 200)
    tables["products"] = tables["products"].assign(category=["Soft drinks", "Water"] * 3)
    return save_tables(tables, folder)


class Study:
    """`targets` are rules, or paths below the results. `folder` is the working directory."""

    def __init__(self, folder, data, settings, targets):
        self.folder, self.data, self.results = folder, data, folder / "results"
        self.settings, self.targets = dict(settings), targets

    def copy_to(self, folder):
        """Without `.snakemake`, and with new dates on every file."""
        copy = Study(folder, folder / "data", self.settings, self.targets)
        shutil.copytree(self.data, copy.data, copy_function=shutil.copy)
        shutil.copytree(self.results, copy.results, copy_function=shutil.copy)
        return copy

    def arguments(self, targets=None):
        places = {"data_dir": self.data and str(self.data), "results_dir": str(self.results)}
        config = self.folder / "settings.yaml"
        config.write_text(yaml.safe_dump(self.settings | places, sort_keys=False), encoding="utf-8")
        return [
            *(self.results / name if "/" in name else name for name in targets or self.targets),
            "--configfile",
            config,
        ]

    def run(self, *targets, **options):
        """What the console says."""
        return snakemake(self.folder, *self.arguments(targets), **options).stdout

    def planned(self, *targets):
        return planned_rules(self.folder, *self.arguments(targets))

    def record(self, name):
        return json.loads((self.results / name).read_text(encoding="utf-8"))

    def edit_table(self, name, change):
        """The file gets a date before any result's."""
        path = self.data / f"{name}.csv"
        change(pd.read_csv(path)).to_csv(path, index=False)
        os.utime(path, (1e9, 1e9))

    def tables(self):
        """The content of every table and record in the results, but for those that say where files are."""
        found = {}
        for path in sorted(self.results.rglob("*")):
            name = str(path.relative_to(self.results))
            if path.suffix == ".parquet":
                rows = pd.read_parquet(path).to_csv(index=False).splitlines()
                # A query on all trips writes them in no fixed order.
                found[name] = sorted(rows) if path.stem == "trips" else rows
            elif path.suffix in (".csv", ".json", ".tex") and not name.startswith("records"):
                found[name] = path.read_text(encoding="utf-8")
        return {name: text for name, text in found.items() if not name.endswith(("manifest.json", "files.json"))}

    def tables_of_a_fresh_run(self):
        with tempfile.TemporaryDirectory() as folder:
            fresh = Study(Path(folder), self.data, self.settings, self.targets)
            fresh.run()
            return fresh.tables()


def differences(study, expected):
    """The tables that are not as `expected`. One that was deleted, and is no target, need not have been made again."""
    found = study.tables()
    return [name for name in expected if found.get(name) != expected[name] and (name in found or name in study.targets)]
