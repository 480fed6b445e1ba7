# Sun's tables, and the trace plots.


rule sun_study_table:
    """Table 3 or 4, beside the published numbers."""
    input:
        trials=f"{RESULTS}/montecarlo/probit.csv",
        published=ROOT / "config" / "published.yaml",
        code=code("sun/exhibits/study_table"),
    output:
        exhibit("sun_table_{number,3|4}", like="sun_table_3"),
    log:
        f"{LOGS}/sun_table_{{number}}.log",
    conda:
        ENVIRONMENT
    params:
        label=study_label("probit"),
    script:
        "../../src/scripts/sun/exhibits/study_table.py"


rule sun_panel_table:
    """Tables 5 and 6: the goods and the bundles."""
    input:
        panel=PANEL,
        code=code("sun/exhibits/panel_table"),
    output:
        exhibit("sun_table_{number,5|6}", like="sun_table_5"),
    log:
        f"{LOGS}/{{dataset}}/sun_table_{{number}}.log",
    conda:
        ENVIRONMENT
    params:
        label=LABEL,
    script:
        "../../src/scripts/sun/exhibits/panel_table.py"


rule sun_posterior_table:
    """Tables 7 to 9, the first stage and the tax."""
    input:
        posterior=f"{DATA}/probit/posterior.nc",
        truth=ask(Source.truth, "goods", "snacks.json"),
        code=code("sun/exhibits/posterior_table"),
    output:
        exhibit("sun_{table,table_7|table_8|table_9|first_stage|soda_tax}", like="sun_table_7"),
    log:
        f"{LOGS}/{{dataset}}/sun_{{table}}.log",
    conda:
        ENVIRONMENT
    params:
        label=LABEL,
        tax=setting("probit_tax"),
        pass_through=setting("probit_pass_through"),
        usual_tax=ask(lambda source: not source.is_given("probit_tax")),
    script:
        "../../src/scripts/sun/exhibits/posterior_table.py"


rule sun_traces:
    """Trace plots."""
    input:
        posterior=f"{DATA}/probit/posterior.nc",
        code=code("sun/exhibits/traces"),
    output:
        exhibit("sun_traces"),
    log:
        f"{LOGS}/{{dataset}}/sun_traces.log",
    conda:
        ENVIRONMENT
    params:
        label=LABEL,
    script:
        "../../src/scripts/sun/exhibits/traces.py"


rule sun_check:
    """The posterior predictive check."""
    input:
        table=f"{DATA}/probit/patterns.csv",
        code=code("sun/exhibits/check_table"),
    output:
        exhibit("sun_check"),
    log:
        f"{LOGS}/{{dataset}}/sun_check.log",
    conda:
        ENVIRONMENT
    params:
        label=LABEL,
    script:
        "../../src/scripts/sun/exhibits/check_table.py"


use rule sun_check as sun_alternatives with:
    input:
        table=f"{DATA}/probit/alternatives.csv",
        code=code("sun/exhibits/check_table"),
    output:
        exhibit("sun_alternatives"),
    log:
        f"{LOGS}/{{dataset}}/sun_alternatives.log",
    params:
        label=lambda wildcards: alternatives_label(wildcards, "probit"),


use rule sample_flow as sun_sample_flow with:
    input:
        flows=CATALOGUE.flows("sun"),
        code=code("report/sample_flow"),
    output:
        exhibit("sun_sample_flow"),
    log:
        f"{LOGS}/{{dataset}}/sun_sample_flow.log",
