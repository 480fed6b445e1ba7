# The PONL's demand estimates.

for estimator in ESTIMATORS:

    rule:
        """Fit one specification, with its robust intervals, or record why that cannot be done."""
        name:
            estimator
        input:
            markets=MARKET_TABLES,
            code=code("iaria_wang/estimate/fit"),
        output:
            fit=f"{DATA}/ponl/fits/{estimator}-{{specification}}.json",
        log:
            f"{LOGS}/{{dataset}}/{estimator}-{{specification}}.log",
        conda:
            ENVIRONMENT
        threads: THREADS
        params:
            specification=lambda wildcards: RUN.sources[wildcards.dataset].specification(wildcards.specification),
        script:
            "../../src/scripts/iaria_wang/estimate/fit.py"


rule collect_estimates:
    """Gather the fits' estimates, diagnostics, warnings and tests, and the chosen one's correlations."""
    input:
        markets=MARKET_TABLES,
        fits=ask(all_fits),
        chosen=CHOSEN_FIT,
        code=code("iaria_wang/estimate/collect_estimates"),
    output:
        **ponl("estimates", "diagnostics", "warnings", "wald_tests", "correlations"),
        flow=f"{DATA}/flow/estimation.parquet",
    log:
        f"{LOGS}/{{dataset}}/collect_estimates.log",
    conda:
        ENVIRONMENT
    params:
        wald_tests=setting("wald_tests"),
    script:
        "../../src/scripts/iaria_wang/estimate/collect_estimates.py"


rule synergies:
    """Recover Γ and γ for every bundle."""
    input:
        markets=MARKET_TABLES,
        fit=CHOSEN_FIT,
        code=code("iaria_wang/estimate/synergies"),
    output:
        **ponl("synergies"),
    log:
        f"{LOGS}/{{dataset}}/synergies.log",
    conda:
        ENVIRONMENT
    script:
        "../../src/scripts/iaria_wang/estimate/synergies.py"


rule estimate:
    """Target: estimates and synergies."""
    input:
        CATALOGUE.results("iaria_wang", "ponl/estimates.csv", "ponl/warnings.csv", "ponl/synergies.csv"),
