# The trials behind Sun's Tables 3 and 4.

PROBIT_MODELS = ["RE_Exo", "FA_Exo", "FA_Endo", "TV-FA_Exo", "TV-FA_Endo"]
HOUSEHOLDS, PERIODS = SIZES["probit_study"]["households"], SIZES["probit_study"]["periods"]
# Table 3's models, and then Table 4's other sizes.
TRIAL_DESIGNS = [
    *((model, HOUSEHOLDS[0], PERIODS[0]) for model in PROBIT_MODELS),
    *((PROBIT_MODELS[-1], count, PERIODS[0]) for count in HOUSEHOLDS[1:]),
    *((PROBIT_MODELS[-1], HOUSEHOLDS[0], count) for count in PERIODS[1:]),
]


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
        length=chain_length("probit_study", "extensions"),
        seed=SEED,
    script:
        "../../src/scripts/sun/studies/probit_trials.py"


rule summarise_probit:
    """Gather the trials, each with the noise of its true elasticities."""
    input:
        **study_files(
            "probit",
            [
                RUN.chunks("probit-{}-{}-{}".format(*design), SIZES["probit_study"], "trials")
                for design in dict.fromkeys(TRIAL_DESIGNS)
            ],
        ),
        code=code("sun/studies/summarise_probit"),
    output:
        summary=f"{RESULTS}/montecarlo/probit.csv",
    log:
        f"{LOGS}/summarise_probit.log",
    conda:
        ENVIRONMENT
    params:
        seed=SEED,
    script:
        "../../src/scripts/sun/studies/summarise_probit.py"
