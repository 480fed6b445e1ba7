# The replication check.

REFERENCE = KEPT / SETTINGS["scale"]


rule verify:
    """Target: compare every table with `results/reference/`, and fail on a difference."""
    input:
        tables=CATALOGUE.tables(),
        kept=sorted(REFERENCE.rglob("*.csv")),
        code=code("verify"),
    output:
        table=f"{RESULTS}/verification.csv",
    log:
        f"{LOGS}/verify.log",
    conda:
        ENVIRONMENT
    params:
        reference=lambda wildcards: str(REFERENCE),
        draws=SIZES["bootstrap"]["draws"],
    script:
        "../src/scripts/verify.py"
