# The PONL's Monte Carlo studies, in chunks of replications.


rule appendix_f:
    """Replicate the monopolist's design for one choice set and number of markets."""
    input:
        code=code("iaria_wang/studies/appendix_f"),
    output:
        rows=f"{RESULTS}/montecarlo/chunks/appendix_f-{{dimension,[0-9]+}}-{{markets,[0-9]+}}/{{draws}}.parquet",
    log:
        f"{LOGS}/montecarlo/appendix_f-{{dimension}}-{{markets}}-{{draws}}.log",
    conda:
        ENVIRONMENT
    params:
        seed=SEED,
        reading=SETTINGS["normal_spread"],
    script:
        "../../src/scripts/iaria_wang/studies/appendix_f.py"


rule random_coefficient:
    """Estimate a random coefficient by quadrature and by the second-order expansion."""
    input:
        code=code("iaria_wang/studies/random_coefficient"),
    output:
        rows=f"{RESULTS}/montecarlo/chunks/random_coefficient/{{draws}}.parquet",
    log:
        f"{LOGS}/montecarlo/random_coefficient-{{draws}}.log",
    conda:
        ENVIRONMENT
    params:
        **{key: SIZES["random_coefficient"][key] for key in ("markets", "deviations")},
        seed=SEED,
    script:
        "../../src/scripts/iaria_wang/studies/random_coefficient.py"


rule thin_samples:
    """Run the estimators and the ban at several numbers of trips."""
    input:
        code=code("iaria_wang/studies/thin_samples"),
    output:
        rows=f"{RESULTS}/montecarlo/chunks/thin_samples-{{design}}/{{draws}}.parquet",
    log:
        f"{LOGS}/montecarlo/thin_samples-{{design}}-{{draws}}.log",
    conda:
        ENVIRONMENT
    params:
        **{key: SIZES["thin_samples"][key] for key in ("stores", "trips", "thick")},
        seed=SEED,
    script:
        "../../src/scripts/iaria_wang/studies/thin_samples.py"


rule category_nest_chunk:
    """Estimate with the category nest and without it, and simulate the ban and a merger."""
    input:
        code=code("iaria_wang/studies/category_nest"),
    output:
        rows=f"{RESULTS}/montecarlo/chunks/category_nest/{{draws}}.parquet",
    log:
        f"{LOGS}/montecarlo/category_nest-{{draws}}.log",
    conda:
        ENVIRONMENT
    params:
        **{key: SIZES["category_nest"][key] for key in ("stores", "trips")},
        seed=SEED,
    script:
        "../../src/scripts/iaria_wang/studies/category_nest.py"


rule ban_coverage_chunk:
    """Estimate, resample and simulate the ban on simulated markets."""
    input:
        code=code("iaria_wang/studies/ban_coverage"),
    output:
        rows=f"{RESULTS}/montecarlo/chunks/ban_coverage/{{draws}}.parquet",
    log:
        f"{LOGS}/montecarlo/ban_coverage-{{draws}}.log",
    conda:
        ENVIRONMENT
    params:
        seed=SEED,
        sizes={key: SIZES["ban_coverage"][key] for key in ("stores", "trips", "draws")},
    script:
        "../../src/scripts/iaria_wang/studies/ban_coverage.py"


STUDY_MODULES = [
    f"studies/{name}" for name in ("choice_sets", "heterogeneity", "thin_samples", "category_nest", "ban_coverage")
]
STUDY_CHUNKS = {
    "appendix_f": appendix_f_chunks(SIZES["appendix_f"]),
    "random_coefficient": RUN.chunks("random_coefficient", SIZES["random_coefficient"]),
    "thin_samples": [
        RUN.chunks(f"thin_samples-{design}", SIZES["thin_samples"], design)
        for design in ("one_group", "rare_products", "drifting_synergies")
    ],
    "category_nest": RUN.chunks("category_nest", SIZES["category_nest"]),
    "ban_coverage": RUN.chunks("ban_coverage", SIZES["ban_coverage"]),
}

for study, files in STUDY_CHUNKS.items():

    rule:
        """Bias, RMSE and coverage over a study's replications."""
        name:
            f"summarise_{study}"
        input:
            **study_files(study, files),
            code=code("iaria_wang/studies/summarise", *STUDY_MODULES),
        output:
            summary=f"{RESULTS}/montecarlo/{study}.csv",
        log:
            f"{LOGS}/summarise_{study}.log",
        conda:
            ENVIRONMENT
        params:
            seed=SEED,
        script:
            "../../src/scripts/iaria_wang/studies/summarise.py"


rule montecarlo:
    """Target: the PONL's Monte Carlo studies."""
    input:
        CATALOGUE.pages("iaria_wang", ["studies"]),


rule ban_coverage:
    """Target: how often the ban's resampled interval holds the truth."""
    input:
        rules.summarise_ban_coverage.output,
