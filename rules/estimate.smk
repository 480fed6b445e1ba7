# The PONL's demand estimates.


rule c2sls:
    """Fit one specification, with its robust intervals, or record why that cannot be done."""
    input:
        markets=MARKET_TABLES,
        code=code("fit_ponl"),
    output:
        fit=f"{DATA}/ponl/fits/c2sls-{{specification}}.json",
    log:
        f"{LOGS}/{{dataset}}/c2sls-{{specification}}.log",
    conda:
        ENVIRONMENT
    threads: THREADS
    params:
        specification=specification_of,
    script:
        "../src/scripts/fit_ponl.py"


use rule c2sls as zero_robust with:
    output:
        fit=f"{DATA}/ponl/fits/zero_robust-{{specification}}.json",
    log:
        f"{LOGS}/{{dataset}}/zero_robust-{{specification}}.log",


use rule c2sls as all_offers with:
    output:
        fit=f"{DATA}/ponl/fits/all_offers-{{specification}}.json",
    log:
        f"{LOGS}/{{dataset}}/all_offers-{{specification}}.log",


rule collect_estimates:
    """Gather the fits' estimates, diagnostics and warnings."""
    input:
        markets=MARKET_TABLES,
        fits=all_fits,
        chosen=chosen_fit,
        code=code("collect_estimates"),
    output:
        estimates=f"{DATA}/ponl/estimates.csv",
        diagnostics=f"{DATA}/ponl/diagnostics.csv",
        warnings=f"{DATA}/ponl/warnings.csv",
        flow=f"{DATA}/flow/estimation.parquet",
    log:
        f"{LOGS}/{{dataset}}/collect_estimates.log",
    conda:
        ENVIRONMENT
    script:
        "../src/scripts/collect_estimates.py"


rule synergies:
    """Recover Γ and γ for every bundle."""
    input:
        markets=MARKET_TABLES,
        fit=chosen_fit,
        code=code("synergies"),
    output:
        synergies=f"{DATA}/ponl/synergies.csv",
    log:
        f"{LOGS}/{{dataset}}/synergies.log",
    conda:
        ENVIRONMENT
    script:
        "../src/scripts/synergies.py"


rule estimate:
    """Target: estimates and synergies."""
    input:
        expand(f"{DATA}/ponl/{{name}}.csv", dataset=DATASETS, name=["estimates", "synergies"]),
