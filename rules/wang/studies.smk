# Wang's simulation studies.


rule synergy_bias:
    """Run one experiment of Tables 1 and 2."""
    input:
        code=code("wang/studies/synergy_bias"),
    output:
        changes=f"{RESULTS}/montecarlo/wang_{{experiment,[a-z_]+}}.csv",
    log:
        f"{LOGS}/montecarlo/wang_{{experiment}}.log",
    conda:
        ENVIRONMENT
    params:
        markets=SIZES["complements"]["study_markets"],
        seed=SEED,
    script:
        "../../src/scripts/wang/studies/synergy_bias.py"


rule inverse_times:
    """Time the demand inverse by algorithm and starting value."""
    input:
        code=code("wang/studies/inverse_times"),
    output:
        times=f"{RESULTS}/montecarlo/inverse_times.csv",
    log:
        f"{LOGS}/inverse_times.log",
    conda:
        ENVIRONMENT
    params:
        **SIZES["inverse_times"],
        seed=SEED,
    script:
        "../../src/scripts/wang/studies/inverse_times.py"


rule complements_coverage:
    """Estimate on simulated shares, with and without optimal instruments and a micro moment."""
    input:
        code=code("wang/studies/complements_coverage"),
    output:
        rows=f"{RESULTS}/montecarlo/chunks/complements_coverage/{{draws}}.parquet",
    log:
        f"{LOGS}/montecarlo/complements_coverage-{{draws}}.log",
    conda:
        ENVIRONMENT
    params:
        markets=SIZES["complements_coverage"]["markets"],
        seed=SEED,
    script:
        "../../src/scripts/wang/studies/complements_coverage.py"


rule summarise_complements_coverage:
    """Bias, RMSE and coverage over the replications."""
    input:
        **study_files("complements_coverage", RUN.chunks("complements_coverage", SIZES["complements_coverage"])),
        code=code("iaria_wang/studies/summarise", "studies/complements_coverage"),
    output:
        summary=f"{RESULTS}/montecarlo/complements_coverage.csv",
    log:
        f"{LOGS}/summarise_complements_coverage.log",
    conda:
        ENVIRONMENT
    params:
        seed=SEED,
    script:
        "../../src/scripts/iaria_wang/studies/summarise.py"
