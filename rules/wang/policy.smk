# Elasticities, costs and policies in Wang's model.

BREAKFAST_TRUTH = ask(Source.truth, "category_sales", "breakfast.json")


rule complements_elasticities:
    """Elasticities by product, characteristic and producer, with their bootstrap."""
    input:
        shares=SHARE_TABLES,
        fit=f"{DATA}/complements/{{model}}/fit.json",
        code=code("wang/policy/complements_elasticities"),
    output:
        elasticities=f"{DATA}/complements/{{model}}/elasticities.csv",
    log:
        f"{LOGS}/{{dataset}}/complements_elasticities-{{model}}.log",
    conda:
        ENVIRONMENT
    threads: THREADS
    params:
        groupings=setting("complements_groupings"),
        draws=SIZES["complements"]["bootstrap"],
        seed=SEED,
    script:
        "../../src/scripts/wang/policy/complements_elasticities.py"


rule complements_policies:
    """Recover costs; simulate a merger, a tax and mixed bundling. The model `truth` has the true parameters."""
    input:
        shares=SHARE_TABLES,
        fit=lambda wildcards: f"{DATA}/complements/{wildcards.model.replace('truth', 'full')}/fit.json",
        truth=lambda wildcards: BREAKFAST_TRUTH(wildcards) if wildcards.model == "truth" else [],
        code=code("wang/policy/complements_policies"),
    output:
        costs=f"{DATA}/complements/{{model}}/costs.csv",
        policies=f"{DATA}/complements/{{model}}/policies.csv",
        products=f"{DATA}/complements/{{model}}/products.csv",
    log:
        f"{LOGS}/{{dataset}}/complements_policies-{{model}}.log",
    conda:
        ENVIRONMENT
    threads: THREADS
    params:
        merger=setting("complements_merger"),
        tax=setting("complements_tax"),
        scenarios=setting("complements_scenarios"),
        conduct=ask(Source.choices, "price_setter", "margin"),
        draws=SIZES["complements"]["bootstrap"],
        markets=SIZES["complements"]["bootstrap_markets"],
        seed=SEED,
    script:
        "../../src/scripts/wang/policy/complements_policies.py"
