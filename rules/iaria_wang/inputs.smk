# The functions by which the PONL's rules name their inputs.

from bundledemand.ponl.model.estimators import ESTIMATORS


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


def appendix_f_chunks(sizes):
    return [
        path
        for dimension in sizes["dimensions"]
        for markets in sizes["markets"]
        if dimension <= sizes["all_markets_up_to"] or markets == min(sizes["markets"])
        for path in RUN.chunks(f"appendix_f-{dimension}-{markets}", sizes)
    ]
