# The Complete Journey: one category for the PONL, two for Wang's model, and goods for Sun's.

JOURNEY = RUN.datasets(reader="complete_journey")


rule complete_journey:
    """Read the trips, and one category's purchases and promotions."""
    input:
        raw=INSTALLED_FILES,
        code=code("data/complete_journey/journey_lines"),
    output:
        **{name: f"{DATA}/scanner/{name}.parquet" for name in ("products", "trips", "lines", "sales", "promotions")},
        by_site=f"{DATA}/scanner/promotions_by_site.parquet",
        flow=f"{DATA}/flow/source.parquet",
    log:
        f"{LOGS}/{{dataset}}/complete_journey.log",
    wildcard_constraints:
        dataset=JOURNEY,
    priority: 1
    conda:
        ENVIRONMENT
    params:
        category=setting("category"),
        store_pools=setting("store_pools"),
        implausible_packs=setting("implausible_packs"),
    script:
        "../../src/scripts/data/complete_journey/journey_lines.py"


rule journey_pools:
    """Deal the stores into another number of pools, for a variant."""
    input:
        **{name: f"{DATA}/scanner/{name}.parquet" for name in ("trips", "lines")},
        by_site=f"{DATA}/scanner/promotions_by_site.parquet",
        code=code("data/complete_journey/journey_pools"),
    output:
        **{name: f"{POOLED}/{name}.parquet" for name in ("trips", "sales", "promotions")},
    log:
        f"{LOGS}/{{dataset}}/journey_pools-{{pools}}.log",
    wildcard_constraints:
        dataset=JOURNEY,
    conda:
        ENVIRONMENT
    script:
        "../../src/scripts/data/complete_journey/journey_pools.py"


rule journey_category:
    """Count the trips that buy each product of a category, by store pool and week."""
    input:
        raw=INSTALLED_FILES,
        code=code("data/complete_journey/journey_category"),
    output:
        **{name: f"{DATA}/categories/{{category}}-{name}.parquet" for name in ("products", "totals", "buyers", "flow")},
    log:
        f"{LOGS}/{{dataset}}/journey_category-{{category}}.log",
    wildcard_constraints:
        dataset=JOURNEY,
    priority: 1
    conda:
        ENVIRONMENT
    params:
        categories=ask(Source.categories),
        implausible_packs=setting("implausible_packs"),
    script:
        "../../src/scripts/data/complete_journey/journey_category.py"


rule journey_population:
    """Count each market's trips, by their size and by what they buy together."""
    input:
        buyers=ask(Source.category_files, "buyers.parquet"),
        raw=INSTALLED_FILES,
        code=code("data/complete_journey/journey_population"),
    output:
        **{name: f"{DATA}/categories/{name}.parquet" for name in ("households", "people", "kinds", "joint")},
    log:
        f"{LOGS}/{{dataset}}/journey_population.log",
    wildcard_constraints:
        dataset=JOURNEY,
    priority: 1
    conda:
        ENVIRONMENT
    params:
        categories=ask(Source.categories),
    script:
        "../../src/scripts/data/complete_journey/journey_population.py"


rule journey_goods:
    """Read the drinks and snacks."""
    input:
        raw=INSTALLED_FILES,
        code=code("data/complete_journey/journey_goods"),
    output:
        **{name: f"{DATA}/goods/all-{name}.parquet" for name in ("visits", "lines", "sales", "flow")},
    log:
        f"{LOGS}/{{dataset}}/journey_goods.log",
    wildcard_constraints:
        dataset=JOURNEY,
    priority: 1
    conda:
        ENVIRONMENT
    params:
        implausible_packs=setting("implausible_packs"),
    script:
        "../../src/scripts/data/complete_journey/journey_goods.py"
