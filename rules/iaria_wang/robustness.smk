# The PONL's answer under the variants of a dataset's settings. Variants that share market tables share a job.

from bundledemand.running.setting_model import OF_MARKETS
from bundledemand.running.variants import questions

WITH_VARIANTS = RUN.datasets(having="variants")


rule variants_of_fit:
    """Solve the variants that change only the fit, or who sets prices."""
    input:
        markets=MARKET_TABLES,
        fit=CHOSEN_FIT,
        checked=f"{DATA}/steps/check_scenarios.json",
        code=code("iaria_wang/validate/variants_of_fit"),
    output:
        findings=f"{DATA}/ponl/variants/reported.json",
    log:
        f"{LOGS}/{{dataset}}/variants_of_fit.log",
    wildcard_constraints:
        dataset=WITH_VARIANTS,
    conda:
        ENVIRONMENT
    threads: THREADS
    params:
        variants=lambda wildcards: VARIANTS[wildcards.dataset].on_reported_markets(),
        questions=ask(questions),
    script:
        "../../src/scripts/iaria_wang/validate/variants_of_fit.py"


rule variants_of_markets:
    """Build the market tables with other settings, and solve the variants that share them."""
    input:
        unpack(stored_tables),
        checked=f"{DATA}/steps/check_scenarios.json",
        code=code("iaria_wang/validate/variants_of_markets"),
    output:
        findings=f"{DATA}/ponl/variants/{{batch}}.json",
    log:
        f"{LOGS}/{{dataset}}/variants_of_markets-{{batch}}.log",
    wildcard_constraints:
        dataset=WITH_VARIANTS,
        batch="[a-z_-]+-[0-9]+",
    conda:
        ENVIRONMENT
    threads: THREADS
    params:
        settings=ask(lambda source: source.choices(*OF_MARKETS) | {"cities": source.cities()}),
        store_files=ask(Source.has, "shelf_prices"),
        changes=lambda wildcards: batch_of(wildcards).markets,
        variants=lambda wildcards: batch_of(wildcards).variants,
        questions=ask(questions),
    script:
        "../../src/scripts/iaria_wang/validate/variants_of_markets.py"


rule collect_variants:
    """Gather the variants' estimates, totals and warnings."""
    input:
        findings=ask(all_findings),
        code=code("iaria_wang/validate/collect_variants"),
    output:
        **ponl("robustness", "robustness_totals", "robustness_warnings"),
    log:
        f"{LOGS}/{{dataset}}/collect_variants.log",
    wildcard_constraints:
        dataset=WITH_VARIANTS,
    conda:
        ENVIRONMENT
    params:
        changes=lambda wildcards: VARIANTS[wildcards.dataset].changes,
        obstacles=lambda wildcards: VARIANTS[wildcards.dataset].obstacles,
    script:
        "../../src/scripts/iaria_wang/validate/collect_variants.py"


rule robustness:
    """Target: the PONL's answer under the variants, as tables and a figure."""
    input:
        rules.counterfactuals.input,
        [path for source in RUN.chosen for path in source.if_has("variants", "exhibits/iaria_wang_robustness.html")],
