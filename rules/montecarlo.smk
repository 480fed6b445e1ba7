# The PONL's Monte Carlo studies, in chunks of replications.


rule appendix_f:
    """Replicate the monopolist's design for one choice set and number of markets."""
    input:
        code=code("appendix_f"),
    output:
        rows=f"{RESULTS}/montecarlo/chunks/appendix_f-{{dimension}}-{{markets}}/{{draws}}.parquet",
    log:
        f"{LOGS}/montecarlo/appendix_f-{{dimension}}-{{markets}}-{{draws}}.log",
    conda:
        ENVIRONMENT
    params:
        seed=SETTINGS["seed"],
        reading=SETTINGS["normal_spread"],
    script:
        "../src/scripts/appendix_f.py"


rule random_coefficient:
    """Estimate a random coefficient by quadrature and by the second-order expansion."""
    input:
        code=code("random_coefficient"),
    output:
        rows=f"{RESULTS}/montecarlo/chunks/random_coefficient/{{draws}}.parquet",
    log:
        f"{LOGS}/montecarlo/random_coefficient-{{draws}}.log",
    conda:
        ENVIRONMENT
    params:
        seed=SETTINGS["seed"],
        markets=SETTINGS.sizes["random_coefficient"]["markets"],
        deviations=SETTINGS.sizes["random_coefficient"]["deviations"],
    script:
        "../src/scripts/random_coefficient.py"


rule thin_samples:
    """Run the estimators and the ban at several numbers of trips."""
    input:
        code=code("thin_samples"),
    output:
        rows=f"{RESULTS}/montecarlo/chunks/thin_samples-{{design}}/{{draws}}.parquet",
    log:
        f"{LOGS}/montecarlo/thin_samples-{{design}}-{{draws}}.log",
    conda:
        ENVIRONMENT
    params:
        seed=SETTINGS["seed"],
        stores=SETTINGS.sizes["thin_samples"]["stores"],
        trips=SETTINGS.sizes["thin_samples"]["trips"],
        thick=SETTINGS.sizes["thin_samples"]["thick"],
    script:
        "../src/scripts/thin_samples.py"


rule summarise_appendix_f:
    """Median RMSE, bias and coverage by design and iteration."""
    input:
        chunks=appendix_f_chunks(),
        code=code("summarise_appendix_f"),
    output:
        summary=f"{RESULTS}/montecarlo/appendix_f.csv",
    log:
        f"{LOGS}/summarise_appendix_f.log",
    conda:
        ENVIRONMENT
    params:
        seed=SETTINGS["seed"],
    script:
        "../src/scripts/summarise_appendix_f.py"


rule summarise_random_coefficient:
    """Bias and coverage by σ."""
    input:
        chunks=study_chunks("random_coefficient", SETTINGS.sizes["random_coefficient"]),
        code=code("summarise_random_coefficient"),
    output:
        summary=f"{RESULTS}/montecarlo/random_coefficient.csv",
    log:
        f"{LOGS}/summarise_random_coefficient.log",
    conda:
        ENVIRONMENT
    script:
        "../src/scripts/summarise_random_coefficient.py"


rule summarise_thin_samples:
    """Bias, RMSE and coverage by trips per market."""
    input:
        chunks=[
            study_chunks(f"thin_samples-{design}", SETTINGS.sizes["thin_samples"], design)
            for design in ("one_group", "rare_products", "drifting_synergies")
        ],
        code=code("summarise_thin_samples"),
    output:
        summary=f"{RESULTS}/montecarlo/thin_samples.csv",
    log:
        f"{LOGS}/summarise_thin_samples.log",
    conda:
        ENVIRONMENT
    script:
        "../src/scripts/summarise_thin_samples.py"


rule ban_coverage_chunk:
    """Estimate, resample and simulate the ban on simulated markets."""
    input:
        code=code("ban_coverage"),
    output:
        rows=f"{RESULTS}/montecarlo/chunks/ban_coverage/{{draws}}.parquet",
    log:
        f"{LOGS}/montecarlo/ban_coverage-{{draws}}.log",
    conda:
        ENVIRONMENT
    params:
        seed=SETTINGS["seed"],
        sizes={key: SETTINGS.sizes["ban_coverage"][key] for key in ("stores", "trips", "draws")},
    script:
        "../src/scripts/ban_coverage.py"


rule ban_coverage:
    """Target: how often the ban's resampled interval holds the truth."""
    input:
        chunks=study_chunks("ban_coverage", SETTINGS.sizes["ban_coverage"]),
        code=code("summarise_ban_coverage"),
    output:
        summary=f"{RESULTS}/montecarlo/ban_coverage.csv",
    log:
        f"{LOGS}/ban_coverage.log",
    conda:
        ENVIRONMENT
    script:
        "../src/scripts/summarise_ban_coverage.py"


rule iaria_wang_figure_4:
    """Median RMSE by choice set and by markets."""
    input:
        summary=f"{RESULTS}/montecarlo/appendix_f.csv",
        code=code("iaria_wang_figure_4"),
    output:
        figure(f"{RESULTS}/exhibits/iaria_wang_figure_4"),
    log:
        f"{LOGS}/iaria_wang_figure_4.log",
    conda:
        ENVIRONMENT
    params:
        label=STUDY_LABEL,
    script:
        "../src/scripts/iaria_wang_figure_4.py"


rule iaria_wang_bias_and_coverage:
    """Bias and coverage in Appendix F's design."""
    input:
        summary=f"{RESULTS}/montecarlo/appendix_f.csv",
        code=code("iaria_wang_bias_and_coverage"),
    output:
        table(f"{RESULTS}/exhibits/iaria_wang_bias_and_coverage"),
    log:
        f"{LOGS}/iaria_wang_bias_and_coverage.log",
    conda:
        ENVIRONMENT
    params:
        label=STUDY_LABEL,
    script:
        "../src/scripts/iaria_wang_bias_and_coverage.py"


rule iaria_wang_random_coefficient:
    """Where the second-order expansion fails."""
    input:
        summary=f"{RESULTS}/montecarlo/random_coefficient.csv",
        code=code("iaria_wang_random_coefficient"),
    output:
        table(f"{RESULTS}/exhibits/iaria_wang_random_coefficient"),
    log:
        f"{LOGS}/iaria_wang_random_coefficient.log",
    conda:
        ENVIRONMENT
    params:
        label=STUDY_LABEL,
    script:
        "../src/scripts/iaria_wang_random_coefficient.py"


rule iaria_wang_thin_samples_table:
    """The thin-sample study as a table."""
    input:
        summary=f"{RESULTS}/montecarlo/thin_samples.csv",
        code=code("iaria_wang_thin_samples_table"),
    output:
        table(f"{RESULTS}/exhibits/iaria_wang_thin_samples_table"),
    log:
        f"{LOGS}/iaria_wang_thin_samples_table.log",
    conda:
        ENVIRONMENT
    params:
        label=STUDY_LABEL,
    script:
        "../src/scripts/iaria_wang_thin_samples_table.py"


rule iaria_wang_thin_samples_figure:
    """The thin-sample study as a figure."""
    input:
        summary=f"{RESULTS}/montecarlo/thin_samples.csv",
        code=code("iaria_wang_thin_samples_figure"),
    output:
        figure(f"{RESULTS}/exhibits/iaria_wang_thin_samples_figure"),
    log:
        f"{LOGS}/iaria_wang_thin_samples_figure.log",
    conda:
        ENVIRONMENT
    params:
        label=STUDY_LABEL,
    script:
        "../src/scripts/iaria_wang_thin_samples_figure.py"


rule montecarlo:
    """Target: the PONL's Monte Carlo studies."""
    input:
        STUDY_EXHIBITS,
