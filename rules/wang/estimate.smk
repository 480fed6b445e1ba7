# The estimates of Wang's model.

WANG_MODELS = ["iv_regression", "model_1", "model_2", "full"]
GMM_SIZES = {key: SIZES["complements"][key] for key in ("draws", "starts")}


rule check_complements:
    """Check the names in the settings of Wang's model."""
    input:
        shares=SHARE_TABLES,
        code=code("wang/estimate/check_complements"),
    output:
        checked=f"{DATA}/steps/check_complements.json",
    log:
        f"{LOGS}/{{dataset}}/check_complements.log",
    priority: 1
    conda:
        ENVIRONMENT
    params:
        settings=ask(Source.choices, "complements_model", "complements_groupings", "complements_merger"),
        tax=ask(lambda source: source.settings.given(source.name, "complements_tax")),
    script:
        "../../src/scripts/wang/estimate/check_complements.py"


rule fit_complements:
    """Fit one column of Table 3 by GMM."""
    input:
        shares=SHARE_TABLES,
        checked=f"{DATA}/steps/check_complements.json",
        code=code("wang/estimate/fit_complements"),
    output:
        fit=f"{DATA}/complements/{{model}}/fit.json",
    log:
        f"{LOGS}/{{dataset}}/fit_complements-{{model}}.log",
    conda:
        ENVIRONMENT
    threads: THREADS
    params:
        specification=ask(lambda source: GMM_SIZES | source.setting("complements_model") | {"seed": SEED}),
    script:
        "../../src/scripts/wang/estimate/fit_complements.py"


rule collect_complements:
    """Gather the fits' estimates, diagnostics and warnings."""
    input:
        shares=SHARE_TABLES,
        fits=[f"{DATA}/complements/{model}/fit.json" for model in WANG_MODELS],
        code=code("wang/estimate/collect_complements"),
    output:
        **{name: f"{DATA}/complements/{name}.csv" for name in ("estimates", "diagnostics", "warnings", "joint")},
    log:
        f"{LOGS}/{{dataset}}/collect_complements.log",
    conda:
        ENVIRONMENT
    script:
        "../../src/scripts/wang/estimate/collect_complements.py"


rule complements_alternatives:
    """Fit each of `complements_alternatives`, and predict the joint purchases."""
    input:
        shares=SHARE_TABLES,
        checked=f"{DATA}/steps/check_complements.json",
        code=code("wang/estimate/complements_alternatives"),
    output:
        **{
            name: f"{DATA}/complements/alternatives/{name}.csv"
            for name in ("estimates", "diagnostics", "warnings", "joint")
        },
    log:
        f"{LOGS}/{{dataset}}/complements_alternatives.log",
    conda:
        ENVIRONMENT
    params:
        specifications=ask(Source.alternatives, "complements"),
        common=GMM_SIZES | {"seed": SEED},
    script:
        "../../src/scripts/wang/estimate/complements_alternatives.py"


rule complements:
    """Target: Wang's model, on the data and in the studies."""
    input:
        pages_of_target("wang"),
        CATALOGUE.answer_files("wang"),
