# Wang's tables.

EXPERIMENTS = {"1": ["merger", "tax"], "2": ["supermarket_merger", "mixed_bundling"]}


rule wang_study_table:
    """Table 1 or 2, beside the published numbers."""
    input:
        changes=lambda wildcards: [f"{RESULTS}/montecarlo/wang_{name}.csv" for name in EXPERIMENTS[wildcards.number]],
        published=ROOT / "config" / "published.yaml",
        code=code("wang/exhibits/study_table"),
    output:
        exhibit("wang_table_{number,1|2}", like="wang_table_1"),
    log:
        f"{LOGS}/wang_table_{{number}}.log",
    conda:
        ENVIRONMENT
    params:
        label=study_label(),
    script:
        "../../src/scripts/wang/exhibits/study_table.py"


rule wang_table_15:
    """Convergence times of the demand inverse."""
    input:
        times=f"{RESULTS}/montecarlo/inverse_times.csv",
        code=code("wang/exhibits/table_15"),
    output:
        exhibit("wang_table_15"),
    log:
        f"{LOGS}/wang_table_15.log",
    conda:
        ENVIRONMENT
    params:
        label=study_label(),
    script:
        "../../src/scripts/wang/exhibits/table_15.py"


rule wang_coverage:
    """Bias and coverage of the estimator."""
    input:
        summary=f"{RESULTS}/montecarlo/complements_coverage.csv",
        code=code("wang/exhibits/coverage_table"),
    output:
        exhibit("wang_coverage"),
    log:
        f"{LOGS}/wang_coverage.log",
    conda:
        ENVIRONMENT
    params:
        label=study_label("complements_coverage"),
    script:
        "../../src/scripts/wang/exhibits/coverage_table.py"


rule wang_joint_purchases:
    """The synergy and the joint purchases under each specification."""
    input:
        **rules.complements_alternatives.output,
        code=code("wang/exhibits/joint_table"),
    output:
        exhibit("wang_joint_purchases"),
    log:
        f"{LOGS}/{{dataset}}/wang_joint_purchases.log",
    conda:
        ENVIRONMENT
    params:
        label=LABEL,
    script:
        "../../src/scripts/wang/exhibits/joint_table.py"


rule wang_table_3:
    """Demand estimates."""
    input:
        **rules.collect_complements.output,
        truth=BREAKFAST_TRUTH,
        code=code("wang/exhibits/table_3"),
    output:
        exhibit("wang_table_3"),
    log:
        f"{LOGS}/{{dataset}}/wang_table_3.log",
    conda:
        ENVIRONMENT
    params:
        label=LABEL,
    script:
        "../../src/scripts/wang/exhibits/table_3.py"


rule wang_elasticity_table:
    """Tables 4 to 7 for the full model, and 11 to 14 for Model II."""
    input:
        elasticities=lambda wildcards: f"{DATA}/complements/{'full' if int(wildcards.number) < 8 else 'model_2'}/elasticities.csv",
        warnings=f"{DATA}/complements/warnings.csv",
        code=code("wang/exhibits/elasticity_table"),
    output:
        exhibit("wang_table_{number,4|5|6|7|11|12|13|14}", like="wang_table_7"),
    log:
        f"{LOGS}/{{dataset}}/wang_table_{{number}}.log",
    conda:
        ENVIRONMENT
    params:
        label=LABEL,
    script:
        "../../src/scripts/wang/exhibits/elasticity_table.py"


rule wang_table_8:
    """The merger, and other policies."""
    input:
        policies=[f"{DATA}/complements/{model}/policies.csv" for model in WANG_MODELS[1:]],
        truth=lambda wildcards: [f"{DATA}/complements/truth/policies.csv"] if BREAKFAST_TRUTH(wildcards) else [],
        warnings=f"{DATA}/complements/warnings.csv",
        code=code("wang/exhibits/table_8"),
    output:
        exhibit("wang_table_8"),
    log:
        f"{LOGS}/{{dataset}}/wang_table_8.log",
    conda:
        ENVIRONMENT
    params:
        label=LABEL,
    script:
        "../../src/scripts/wang/exhibits/table_8.py"


rule wang_product_table:
    """Tables 9 and 10: the products."""
    input:
        shares=f"{DATA}/shares/shares.parquet",
        code=code("wang/exhibits/product_table"),
    output:
        exhibit("wang_table_{number,9|10}", like="wang_table_9"),
    log:
        f"{LOGS}/{{dataset}}/wang_table_{{number}}.log",
    conda:
        ENVIRONMENT
    params:
        label=LABEL,
        attributes=ask(Source.attributes),
    script:
        "../../src/scripts/wang/exhibits/product_table.py"


use rule sample_flow as wang_sample_flow with:
    input:
        flows=CATALOGUE.flows("wang"),
        code=code("report/sample_flow"),
    output:
        exhibit("wang_sample_flow"),
    log:
        f"{LOGS}/{{dataset}}/wang_sample_flow.log",
