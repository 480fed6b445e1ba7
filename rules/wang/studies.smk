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
