# How far the PONL's fit can be trusted.


rule validate_ponl:
    """Predict held-out periods, and set the elasticities beside a regression's."""
    input:
        markets=MARKET_TABLES,
        fit=chosen_fit,
        code=code("validate_ponl"),
    output:
        held_out=f"{DATA}/ponl/validation.csv",
        elasticities=f"{DATA}/ponl/validation_elasticities.csv",
        warnings=f"{DATA}/ponl/validation_warnings.csv",
    log:
        f"{LOGS}/{{dataset}}/validate_ponl.log",
    conda:
        ENVIRONMENT
    threads: THREADS
    params:
        baseline_shares=SETTINGS["baseline_shares"],
    script:
        "../src/scripts/validate_ponl.py"


rule iaria_wang_validation:
    """Those checks as tables and a figure."""
    input:
        **rules.validate_ponl.output,
        fit=chosen_fit,
        code=code("iaria_wang_validation"),
    output:
        held_out=table(f"{DATA}/exhibits/iaria_wang_held_out"),
        table=table(f"{DATA}/exhibits/iaria_wang_elasticities_table"),
        figure=figure(f"{DATA}/exhibits/iaria_wang_elasticities_figure"),
    log:
        f"{LOGS}/{{dataset}}/iaria_wang_validation.log",
    conda:
        ENVIRONMENT
    params:
        label=setting("label"),
        fit=fit_name,
    script:
        "../src/scripts/iaria_wang_validation.py"


rule iaria_wang_robust_set:
    """The joint set for α and λ that holds with weak instruments."""
    input:
        markets=MARKET_TABLES,
        fit=chosen_fit,
        code=code("iaria_wang_robust_set"),
    output:
        outline=f"{DATA}/ponl/robust_set.csv",
        figure=figure(f"{DATA}/exhibits/iaria_wang_robust_set"),
    log:
        f"{LOGS}/{{dataset}}/iaria_wang_robust_set.log",
    conda:
        ENVIRONMENT
    threads: THREADS
    params:
        label=setting("label"),
        fit=fit_name,
    script:
        "../src/scripts/iaria_wang_robust_set.py"


rule robustness:
    """Estimate and simulate the ban again under each alternative choice."""
    input:
        code=code("robustness"),
    output:
        variants=f"{DATA}/ponl/robustness.csv",
    log:
        f"{LOGS}/{{dataset}}/robustness.log",
    wildcard_constraints:
        dataset="complete_journey",
    conda:
        ENVIRONMENT
    params:
        settings=robustness_settings,
        variants=setting("robustness"),
    script:
        "../src/scripts/robustness.py"


rule iaria_wang_robustness:
    """α, λ and the ban's effect under those choices."""
    input:
        variants=f"{DATA}/ponl/robustness.csv",
        summary=f"{DATA}/ponl/bootstrap/summary.csv",
        code=code("iaria_wang_robustness"),
    output:
        figure(f"{DATA}/exhibits/iaria_wang_robustness"),
    log:
        f"{LOGS}/{{dataset}}/iaria_wang_robustness.log",
    conda:
        ENVIRONMENT
    params:
        label=setting("label"),
    script:
        "../src/scripts/iaria_wang_robustness.py"


rule validate:
    """Target: held-out predictions, and the elasticities beside a regression's."""
    input:
        expand(f"{DATA}/ponl/validation.csv", dataset=DATASETS),
        expand(f"{DATA}/exhibits/iaria_wang_held_out.html", dataset=DATASETS),
