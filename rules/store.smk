# The same policies in each of the Complete Journey's shipped categories, whatever the run's own datasets are.

STORE = [source for source in RUN.sources.values() if source.has("store")]
STORE_EXHIBITS = f"{RESULTS}/exhibits/store"
STORE_ANSWERS = [described("iaria_wang", source) for source in STORE]
# All that a verdict rests on. The policies' warnings include the chosen fit's, so no other fit is made.
STORE_RESULTS = [
    f"{source.folder}/ponl/{name}.csv"
    for source in STORE
    for name in ("bootstrap/summary", "policy_warnings", "validation", "validation_warnings")
]


use rule policies_compared as store_policies with:
    input:
        results=STORE_RESULTS,
        code=code("report/policies_compared"),
    output:
        multiext(f"{STORE_EXHIBITS}/policies_compared", ".pdf", ".png", ".html"),
        table=f"{STORE_EXHIBITS}/policies_compared.csv",
    log:
        f"{LOGS}/store_policies.log",
    params:
        answers=STORE_ANSWERS,


rule store_categories:
    """List each category's estimates, margin, held-out deviance and verdict."""
    input:
        results=STORE_RESULTS,
        markets=[path.format(dataset=source.name) for source in STORE for path in MARKET_TABLES],
        fits=[fit_file(source, **source.choices("estimator", "specification")) for source in STORE],
        code=code("report/store_categories"),
    output:
        table=f"{STORE_EXHIBITS}/categories.csv",
    log:
        f"{LOGS}/store_categories.log",
    conda:
        ENVIRONMENT
    params:
        answers=STORE_ANSWERS,
        figure=f"{STORE_EXHIBITS}/policies_compared.html",
    script:
        "../src/scripts/report/store_categories.py"


rule store:
    """Target: the same policies in six of the Complete Journey's categories, each with its verdict."""
    input:
        rules.store_policies.output,
        rules.store_categories.output,
