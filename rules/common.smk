# Settings, paths and the functions that rules use to name their inputs.

import os
import shlex
import sys
from contextlib import contextmanager, suppress
from pathlib import Path

ROOT = Path(workflow.basedir).resolve()
# Rules use the library of this checkout, whether or not one is installed.
sys.path.insert(0, str(ROOT / "src"))

# Snakemake starts scripts through the shell without quoting the interpreter, whose path may hold a space.
if shlex.quote(sys.executable) != sys.executable:
    interpreter_folder, sys.executable = os.path.split(sys.executable)
    os.environ.update(PATH=os.pathsep.join([interpreter_folder, *os.get_exec_path()]))

from bundledemand.errors import InputError
from bundledemand.running.imports import PACKAGE, code_of
from bundledemand.running.manifest import write_manifest
from bundledemand.running.results_folder import ResultsFolder
from bundledemand.running.settings import Settings
from bundledemand.sources.iri.layout import all_files


@contextmanager
def explained():
    """A user's mistake ends the run with its message and no traceback."""
    try:
        yield
    except InputError as error:
        print(error, file=sys.stderr, flush=True)
        os._exit(1)


with explained():
    SETTINGS = Settings(ROOT / "config", config)

ENVIRONMENT = str(ROOT / "envs" / "environment.yaml")
DATA_DIR = os.path.abspath(os.path.expanduser(SETTINGS["data_dir"])) if SETTINGS["data_dir"] else None
RESULTS = os.path.normpath(os.path.expanduser(SETTINGS["results_dir"]))
DATA = f"{RESULTS}/{{dataset}}"
LOGS = f"{RESULTS}/logs"
TABLES = ["products", "markets", "purchases", "prices", "instruments"]
MARKET_TABLES = [f"{DATA}/markets/{name}.parquet" for name in TABLES]
STUDY_EXHIBITS = [
    f"{RESULTS}/exhibits/iaria_wang_{name}.html"
    for name in ("figure_4", "bias_and_coverage", "random_coefficient", "thin_samples_table", "thin_samples_figure")
]
STUDY_LABEL = f"Monte Carlo simulation by bundledemand, at {SETTINGS['scale']} scale."
# Small jobs gain nothing from threads, and several of them can then run side by side.
THREADS = workflow.cores if SETTINGS["scale"] == "paper" else 1

FOLDER = ResultsFolder(RESULTS)
with explained():
    for path in filter(None, [DATA_DIR, SETTINGS["sugar_table"]]):
        FOLDER.keep_apart_from(path)


onstart:
    with explained():
        FOLDER.claim()
    # With its limit on submissions, which only a cluster needs, Snakemake 9 wakes once a second for every job that
    # has ended. Late in a run that takes half a core, and no option turns it off.
    if workflow.local_exec:
        workflow.scheduler.job_rate_limiter = None


onsuccess:
    record_run(succeeded=True)


onerror:
    with suppress(OSError):
        record_run(succeeded=False)
    # Snakemake's own report of a failed job is long, so the cause is said again at the end.
    for message in FOLDER.errors():
        print(f"\n{message}\n", file=sys.stderr)


def record_run(succeeded):
    tables = own_files([*TABLES, "trips", "lines", "shares", "demographics", "bundles", "panel"])
    sugar = [os.path.expanduser(path) for path in [SETTINGS["sugar_table"]] if path]
    write_manifest(Path(RESULTS), ROOT, SETTINGS.in_effect(), tables + sugar, succeeded)


def code(script):
    """A script and the library modules it imports. As inputs, they make a rule rerun when its code changes."""
    return code_of(ROOT / "src" / "scripts" / f"{script}.py")


def setting(key):
    return lambda wildcards: SETTINGS.of(wildcards.dataset, key)


def own_files(names):
    """The user's files for these tables. Those that are missing are reported by the job that reads them."""
    files = sorted(Path(DATA_DIR).glob("*")) if "own" in SETTINGS["datasets"] else []
    return [str(path) for path in files if path.stem.lower() in names]


def monthly_setting(key):
    """For Wang's model, which does not take over the weekly markets that suit a dataset's soft drinks."""
    return lambda wildcards: SETTINGS.of("own", key)


def is_scanner(dataset):
    """Whether the dataset starts from purchase lines, and not from finished market tables."""
    return dataset != "own" or (bool(own_files(["lines"])) and not own_files(["purchases"]))


def in_iri_layout(dataset):
    return dataset in ("iri", "synthetic")


def one_of(datasets):
    return "|".join(datasets) or "no_dataset"


# A user's folder may hold the tables of one model only. One with none goes to the PONL, which says what is missing.
DATASETS = [
    name
    for name in SETTINGS["datasets"]
    if name != "own" or own_files(["purchases", "lines"]) or not own_files(["shares", "panel"])
]
SCANNER = one_of(name for name in DATASETS if is_scanner(name))


wildcard_constraints:
    dataset="synthetic|complete_journey|iri|own",
    specification="[a-z_]+",
    year="[0-9]+",
    category="[^/]+",
    model="[a-z_0-9]+",
    dimension="[0-9]+",
    markets="[0-9]+",
    draws="[0-9]+-[0-9]+",


def iri_folder(wildcards):
    return DATA_DIR if wildcards.dataset == "iri" else f"{RESULTS}/synthetic/raw"


def iri_inputs(wildcards):
    if wildcards.dataset == "synthetic":
        return [iri_folder(wildcards)]
    ours = [Path(folder).resolve() for folder in (RESULTS, ".snakemake")]
    files = [path for path in all_files(DATA_DIR) if not any(map(path.resolve().is_relative_to, ours))]
    # Braces would be read as wildcards, and no file that the reader needs has them in its name.
    return [str(path) for path in files if path.exists() and "{" not in str(path)]


def sugar_table(wildcards):
    if SETTINGS["sugar_table"] and wildcards.dataset != "synthetic":
        return [os.path.expanduser(SETTINGS["sugar_table"])]
    return [f"{RESULTS}/synthetic/truth/added_sugar.csv"] if wildcards.dataset == "synthetic" else []


def sales_files(wildcards):
    folder = f"{RESULTS}/{wildcards.dataset}/scanner"
    if in_iri_layout(wildcards.dataset):
        return [f"{folder}/sales_year{year}.parquet" for year in sorted(SETTINGS.of(wildcards.dataset, "iri_years"))]
    return [f"{folder}/sales.parquet"]


def promotion_files(wildcards):
    return [f"{RESULTS}/complete_journey/scanner/promotions.parquet"] * (wildcards.dataset == "complete_journey")


def flow_files(wildcards):
    """Each stage's counts, in the order of the stages."""
    stages = ["source"]
    if in_iri_layout(wildcards.dataset):
        years = sorted(SETTINGS.of(wildcards.dataset, "iri_years"))
        stages = ["products", *(f"sales_year{year}" for year in years), "panel"]
    stages += ["trips", "markets", "prices", "instruments"]
    return [f"{RESULTS}/{wildcards.dataset}/flow/{stage}.parquet" for stage in stages if is_scanner(wildcards.dataset)]


def if_scanner(path):
    return lambda wildcards: [path.format(dataset=wildcards.dataset)] if is_scanner(wildcards.dataset) else []


def truth(name):
    """A file of true values, if the market tables are defined as the simulator's households see them."""

    def files(wildcards):
        simulated = {"unit_litres": 1, "period_weeks": 4, "group_by": "household_size", "allocation": "units"}
        simulated |= {"groups": ["single:1", "multi:2+"], "iri_years": SETTINGS.sizes["soft_drinks"]["years"]}
        same = all(SETTINGS.of("synthetic", key) == value for key, value in simulated.items())
        return [f"{RESULTS}/synthetic/truth/{name}"] if wildcards.dataset == "synthetic" and same else []

    return files


def specification_of(wildcards):
    return specification(wildcards.dataset, wildcards.specification)


def specification(dataset, nesting):
    keys = ["characteristics", "fixed_effects", "never_alone", "allocation", "weight_matrix", "cluster", "method"]
    keys += ["random_coefficient", "integration", "quadrature_nodes"]
    keys += ["tolerance", "max_iterations"] + ["producer_classes"] * (nesting == "by_group_producer")
    return {"nesting": nesting, **{key: SETTINGS.of(dataset, key) for key in keys}}


def robustness_settings(wildcards):
    keys = ["store_pools", "period_weeks", "unit_litres", "households", "groups", "group_by", "instruments"]
    chosen = {key: SETTINGS.of(wildcards.dataset, key) for key in [*keys, "estimator", "baseline_shares"]}
    return chosen | specification(wildcards.dataset, SETTINGS.of(wildcards.dataset, "specification"))


def fit_file(dataset, specification, estimator):
    return f"{RESULTS}/{dataset}/ponl/fits/{estimator}-{specification}.json"


def chosen_fit(wildcards):
    return fit_file(wildcards.dataset, *(SETTINGS.of(wildcards.dataset, key) for key in ("specification", "estimator")))


def all_fits(wildcards):
    names = dict.fromkeys([*SETTINGS["specifications"], SETTINGS.of(wildcards.dataset, "specification")])
    estimators = ("c2sls", "zero_robust", "all_offers")
    return [fit_file(wildcards.dataset, name, estimator) for estimator in estimators for name in names]


def fit_name(wildcards):
    return ", ".join(SETTINGS.of(wildcards.dataset, key) for key in ("estimator", "specification"))


def chunks(total, size):
    """Runs of numbered draws, named `first-last`."""
    return [f"{first}-{min(first + size, total) - 1}" for first in range(0, total, size)]


def bootstrap_chunks(kind):
    names = chunks(SETTINGS.sizes["bootstrap"]["draws"], SETTINGS.sizes["bootstrap"]["chunk"])
    return [f"{DATA}/ponl/bootstrap/chunks/{name}-{kind}.parquet" for name in names]


def appendix_f_chunks():
    sizes = SETTINGS.sizes["appendix_f"]
    return [
        f"{RESULTS}/montecarlo/chunks/appendix_f-{dimension}-{markets}/{name}.parquet"
        for dimension in sizes["dimensions"]
        for markets in sizes["markets"]
        if dimension <= sizes["all_markets_up_to"] or markets == min(sizes["markets"])
        for name in chunks(sizes["replications"], sizes["chunk"])
    ]


def study_chunks(folder, sizes, count="replications"):
    return [f"{RESULTS}/montecarlo/chunks/{folder}/{name}.parquet" for name in chunks(sizes[count], sizes["chunk"])]


def policy_results(wildcards):
    folder = f"{RESULTS}/{wildcards.dataset}"
    return {
        "summary": f"{folder}/ponl/bootstrap/summary.csv",
        "draws": f"{folder}/ponl/bootstrap/draws.csv",
        "scenarios": f"{folder}/ponl/scenarios.csv",
        "fit": chosen_fit(wildcards),
        "trip_rates": f"{folder}/steps/trip_rates.json",
        "truth": truth("policy_summary.csv")(wildcards),
    }


def table(stem):
    return multiext(stem, ".csv", ".tex", ".html")


def figure(stem):
    return multiext(stem, ".pdf", ".png", ".html")


def dataset_exhibits(dataset):
    """The exhibits that a dataset has the inputs for, in the order of the report."""
    names = ["table_1", "figure_2", *["table_2"] * is_scanner(dataset), "table_3", "robust_set", "held_out"]
    names += ["elasticities_table", "elasticities_figure", "figure_3", "table_9"]
    names += ["table_4", "table_5", "table_6", "table_7", "price_schedules", "table_8", "policies"]
    names += ["robustness"] * (dataset == "complete_journey")
    stems = [f"iaria_wang_{name}" for name in names] + ["sample_flow"]
    return [f"{RESULTS}/{dataset}/exhibits/{stem}.html" for stem in stems]
