# Settings, paths, and the few functions that all rules use. Their workings are in src/bundledemand/running/.

import os
import sys
from pathlib import Path

ROOT = Path(workflow.basedir).resolve()
# Rules use the library of this checkout, whether or not one is installed.
sys.path.insert(0, str(ROOT / "src"))

from bundledemand.running.catalogue import GROUPS
from bundledemand.running.imports import PACKAGE, code_of
from bundledemand.running.run import Run, chunks
from bundledemand.running.settings import Settings
from bundledemand.running.sources import Source

RUN = Run(ROOT, config, workflow)
SETTINGS = RUN.settings
SIZES = SETTINGS.sizes
SEED = SETTINGS["seed"]
CATALOGUE = RUN.catalogue
logger.info(f"Results go to {RUN.results}.", extra={"run": RUN, "rules": rules})
config["captions"] = {name: exhibit.caption for name, exhibit in CATALOGUE.exhibits.items()}

ENVIRONMENT = str(ROOT / "envs" / "environment.yaml")
RESULTS = RUN.results
DATA = f"{RESULTS}/{{dataset}}"
LOGS = f"{RESULTS}/logs"
MARKET_TABLES = [
    f"{DATA}/markets/{name}.parquet" for name in ("products", "markets", "purchases", "prices", "instruments")
]
SHARE_TABLES = [f"{DATA}/shares/{name}.parquet" for name in ("shares", "demographics", "bundles", "joint")]
RECEIPTS = ["products", "trips", "lines", "sales"]
POOLED = f"{DATA}/scanner/pools-{{pools}}"
PANEL = f"{DATA}/panel/panel.parquet"
LABEL = lambda wildcards: RUN.sources[wildcards.dataset].label
KEPT = ROOT / "results" / "reference"
KEPT_NOTE = " A kept result, not computed in this run; the setting studies=run computes it."
# Snakemake lowers a job's threads to --cores. Small jobs gain nothing from them, and can then run side by side.
ALL_CORES = os.cpu_count() or 1
THREADS = ALL_CORES if SETTINGS["scale"] == "paper" else 1


wildcard_constraints:
    dataset=RUN.datasets(),
    specification="[a-z_]+",
    year="[0-9]+",
    pools="[0-9]+",
    category="[^/]+",
    model="[a-z_0-9]+",
    draws="[0-9]+-[0-9]+",


def code(script, *modules):
    """A script and the library modules it imports. As inputs, they make a rule rerun when its code changes."""
    return code_of(ROOT / "src" / "scripts" / f"{script}.py", *modules) + RUN.tracking.inputs_of_every_job()


def ask(question, *arguments):
    """What the job's source answers, as an input or a parameter."""
    return lambda wildcards: question(RUN.sources[wildcards.dataset], *arguments)


def setting(key):
    return ask(Source.setting, key)


def sales_and_promotions(source, folder="scanner"):
    """The files from which a source's shelf prices are made."""
    return source.files("sales", f"{folder}/*.parquet") + source.if_has("promotions", f"{folder}/promotions.parquet")


def exhibit(name, like=None):
    """An exhibit's files, one of them marked for --report. A name with a wildcard is `like` one of the exhibits."""
    files, shown, marks = CATALOGUE.outputs(name, like or name)
    marked = report(shown, caption=str(ROOT / "rules" / "captions" / "exhibit.rst"), **marks)
    return [marked if file == shown else file for file in files]


def pages_of_target(paper):
    """To name a paper's target is to ask for its studies too, unless the setting `studies` omits them."""
    if SETTINGS["studies"] == "omitted":
        return CATALOGUE.pages(paper)
    return CATALOGUE.pages(paper, list(GROUPS))


def study_files(name, chunks):
    """A study's chunks, or else its kept summary."""
    if SETTINGS.keeps(name):
        return {"kept": [KEPT / "paper" / "montecarlo" / f"{name}.csv"], "chunks": []}
    return {"kept": [], "chunks": chunks}


def study_label(name=None):
    if SETTINGS.keeps(name):
        return f"Monte Carlo simulation by bundledemand, at paper scale.{KEPT_NOTE}"
    scale = SETTINGS["scale"]
    return f"Monte Carlo simulation by bundledemand, at {scale} scale."


def chain_length(section, *more):
    return {key: SIZES[section][key] for key in ("sweeps", "burn_in", "thin", "pilots", *more)}


def alternative_files(wildcards, model):
    """Likewise for the specifications of a model that are set side by side."""
    source = RUN.sources[wildcards.dataset]
    path = f"{model}/alternatives"
    if source.has("alternatives") and SETTINGS.keeps(path):
        return {"kept": [KEPT / "paper" / source.name / f"{path}.csv"], "chunks": []}
    return {"kept": [], "chunks": [f"{source.folder}/{path}/{name}.parquet" for name in source.alternatives(model)]}


def alternatives_label(wildcards, model):
    is_kept = alternative_files(wildcards, model)["kept"]
    return LABEL(wildcards) + KEPT_NOTE if is_kept else LABEL(wildcards)
