# How far the PONL's fit can be trusted.


rule validate_ponl:
    """Predict held-out periods, set the elasticities beside a regression's, test μ = 1, and look for stockpiling."""
    input:
        markets=MARKET_TABLES,
        fit=CHOSEN_FIT,
        code=code("iaria_wang/validate/validate_ponl"),
    output:
        held_out=f"{DATA}/ponl/validation.csv",
        elasticities=f"{DATA}/ponl/validation_elasticities.csv",
        category=f"{DATA}/ponl/validation_category.csv",
        warnings=f"{DATA}/ponl/validation_warnings.csv",
    log:
        f"{LOGS}/{{dataset}}/validate_ponl.log",
    conda:
        ENVIRONMENT
    threads: THREADS
    params:
        baseline_shares=setting("baseline_shares"),
    script:
        "../../src/scripts/iaria_wang/validate/validate_ponl.py"


rule iaria_wang_validation:
    """Those checks as tables and a figure."""
    input:
        **rules.validate_ponl.output,
        fit=CHOSEN_FIT,
        code=code("iaria_wang/validate/show_checks"),
    output:
        held_out=exhibit("iaria_wang_held_out"),
        table=exhibit("iaria_wang_elasticities_table"),
        figure=exhibit("iaria_wang_elasticities_figure"),
        category=exhibit("iaria_wang_category"),
    log:
        f"{LOGS}/{{dataset}}/iaria_wang_validation.log",
    conda:
        ENVIRONMENT
    params:
        label=LABEL,
    script:
        "../../src/scripts/iaria_wang/validate/show_checks.py"


rule iaria_wang_robust_set:
    """The joint set for α and λ that holds with weak instruments."""
    input:
        markets=MARKET_TABLES,
        fit=CHOSEN_FIT,
        code=code("iaria_wang/validate/robust_set"),
    output:
        outline=f"{DATA}/ponl/robust_set.csv",
        figure=exhibit("iaria_wang_robust_set"),
    log:
        f"{LOGS}/{{dataset}}/iaria_wang_robust_set.log",
    conda:
        ENVIRONMENT
    threads: THREADS
    params:
        label=LABEL,
    script:
        "../../src/scripts/iaria_wang/validate/robust_set.py"


rule validate:
    """Target: held-out predictions, the elasticities beside a regression's, and checks of the category."""
    input:
        CATALOGUE.results("iaria_wang", "ponl/validation.csv", "ponl/validation_warnings.csv"),
        CATALOGUE.results("iaria_wang", "exhibits/iaria_wang_held_out.html"),
