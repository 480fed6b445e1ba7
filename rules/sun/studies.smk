# The trials behind Sun's Tables 3 and 4.

PROBIT_MODELS = ["RE_Exo", "FA_Exo", "FA_Endo", "TV-FA_Exo", "TV-FA_Endo"]
HOUSEHOLDS, PERIODS = SIZES["probit_study"]["households"], SIZES["probit_study"]["periods"]
# Each table's models, households and periods.
TRIAL_DESIGNS = {
    "3": [(model, HOUSEHOLDS[0], PERIODS[0]) for model in PROBIT_MODELS],
    "4": [(PROBIT_MODELS[-1], count, PERIODS[0]) for count in sorted(HOUSEHOLDS)]
    + [(PROBIT_MODELS[-1], HOUSEHOLDS[0], count) for count in PERIODS[1:]],
}
TRIALS = {
    number: [
        path
        for design in designs
        for path in RUN.chunks("probit-{}-{}-{}".format(*design), SIZES["probit_study"], "trials")
    ]
    for number, designs in TRIAL_DESIGNS.items()
}


rule probit_trials:
    """Run a chunk of the trials, for one model and sample size."""
    input:
        code=code("sun/studies/probit_trials"),
    output:
        rows=f"{RESULTS}/montecarlo/chunks/probit-{{variant}}-{{households,[0-9]+}}-{{periods,[0-9]+}}/{{draws}}.parquet",
    log:
        f"{LOGS}/montecarlo/probit-{{variant}}-{{households}}-{{periods}}-{{draws}}.log",
    conda:
        ENVIRONMENT
    params:
        length={key: SIZES["probit_study"][key] for key in CHAIN_LENGTH},
        seed=SEED,
    script:
        "../../src/scripts/sun/studies/probit_trials.py"
