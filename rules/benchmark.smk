# Speed, as ratios measured within one job. Each job takes all cores, so that nothing runs beside it.

BENCHMARKS = {
    "c2sls": {},
    "equilibrium": {},
    "complements": {},
    "probit": {},
    "receipts": {},
    "scanner": {"sizes": Settings(ROOT / "config", {}).sizes["soft_drinks"]},
}

for name, options in BENCHMARKS.items():

    rule:
        """Run one module of bundledemand/benchmarks/."""
        name:
            f"benchmark_{name}"
        input:
            code=code("benchmark", f"benchmarks/{name}"),
        output:
            table=f"{RESULTS}/benchmark/{name}.csv",
        log:
            f"{LOGS}/benchmark_{name}.log",
        conda:
            "../envs/benchmark.yaml"
        threads: ALL_CORES
        params:
            **options,
            fraction=SIZES["benchmark"]["fraction"],
            seed=SEED,
        script:
            "../src/scripts/benchmark.py"


rule benchmark:
    """Target: all timings."""
    input:
        expand(f"{RESULTS}/benchmark/{{name}}.csv", name=BENCHMARKS),
