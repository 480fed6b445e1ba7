# The functions by which the PONL's rules name their inputs.

from bundledemand.ponl.model.estimators import ESTIMATORS
from bundledemand.running.variants import Variants

VARIANTS = {name: Variants(source) for name, source in RUN.sources.items()}


def fit_file(source, estimator, specification):
    return f"{source.folder}/ponl/fits/{estimator}-{specification}.json"


def all_fits(source):
    names = dict.fromkeys([*source.setting("specifications"), source.setting("specification")])
    return [fit_file(source, estimator, name) for estimator in ESTIMATORS for name in names]


CHOSEN_FIT = ask(lambda source: fit_file(source, **source.choices("estimator", "specification")))


def true_policies(source):
    return [f"{source.folder}/truth/policy_summary.csv"] if source.has_truth("lines") else []


def ponl(*names):
    """Tables below a dataset's ponl/, as inputs or outputs named after them."""
    return {Path(name).name: f"{DATA}/ponl/{name}.csv" for name in names}


def batch_of(wildcards):
    return VARIANTS[wildcards.dataset].batches()[wildcards.batch]


def stored_tables(wildcards):
    """The files of every table that a step reads or writes, by its name in markets/steps.py."""
    source = RUN.sources[wildcards.dataset]
    pools = batch_of(wildcards).markets.get("store_pools")
    by_store = f"scanner/pools-{pools}" if pools else "scanner"
    return {
        "trips": f"{source.folder}/{by_store}/trips.parquet",
        "sales": sales_and_promotions(source, by_store),
        "supplied_prices": source.if_has("given_prices", f"{by_store}/prices.parquet"),
        "supplied_instruments": source.if_has("given_instruments", f"{by_store}/instruments.parquet"),
        "lines": f"{source.folder}/scanner/lines.parquet",
        "all_products": f"{source.folder}/scanner/products.parquet",
        "sugar_table": source.sugar_table(),
        "chosen": f"{source.folder}/steps/trips.parquet",
        **{name: f"{source.folder}/steps/{name}.parquet" for name in ("offers", "bought", "shelf")},
        **{Path(path).stem: path.format(dataset=source.name) for path in MARKET_TABLES},
    }


def all_findings(source):
    return [f"{source.folder}/ponl/variants/{name}.json" for name in ("reported", *VARIANTS[source.name].batches())]


def appendix_f_chunks(sizes):
    return [
        path
        for dimension in sizes["dimensions"]
        for markets in sizes["markets"]
        if dimension <= sizes["all_markets_up_to"] or markets == min(sizes["markets"])
        for path in RUN.chunks(f"appendix_f-{dimension}-{markets}", sizes)
    ]
