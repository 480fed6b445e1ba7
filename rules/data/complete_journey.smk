# The Complete Journey: soft drinks for the PONL, categories for Wang's model, and goods for Sun's.

JOURNEY = RUN.datasets(reader="complete_journey")
# Wang's model does not take over the weekly markets that suit the soft drinks.
MONTHLY_MARKETS = {key: SETTINGS.of(EVERY_DATASET, key) for key in ("store_pools", "period_weeks")}


rule complete_journey:
    """Read the trips, soft drinks and promotions."""
    input:
        code=code("data/complete_journey/soft_drinks"),
    output:
        **{name: f"{DATA}/scanner/{name}.parquet" for name in ("products", "trips", "lines", "sales", "promotions")},
        flow=f"{DATA}/flow/source.parquet",
    log:
        f"{LOGS}/{{dataset}}/complete_journey.log",
    wildcard_constraints:
        dataset=JOURNEY,
    priority: 1
    conda:
        ENVIRONMENT
    params:
        store_pools=setting("store_pools"),
    script:
        "../../src/scripts/data/complete_journey/soft_drinks.py"


rule robustness:
    """Build the markets, estimate and simulate the ban again under each alternative choice."""
    input:
        code=code("data/complete_journey/robustness"),
    output:
        variants=f"{DATA}/ponl/robustness.csv",
    log:
        f"{LOGS}/{{dataset}}/robustness.log",
    wildcard_constraints:
        dataset=JOURNEY,
    priority: 1
    conda:
        ENVIRONMENT
    params:
        settings=ask(Source.choices, "store_pools", "period_weeks", "unit_litres", "households", "groups", "group_by"),
        estimation=ask(Source.choices, "instruments", "estimator", "baseline_shares"),
        specification=ask(Source.specification),
        variants=setting("robustness"),
    script:
        "../../src/scripts/data/complete_journey/robustness.py"


rule journey_category:
    """Total the purchases in a category by store pool and period."""
    input:
        code=code("data/complete_journey/journey_category"),
    output:
        **{name: f"{DATA}/categories/{{category}}-{name}.parquet" for name in ("products", "totals", "flow")},
    log:
        f"{LOGS}/{{dataset}}/journey_category-{{category}}.log",
    wildcard_constraints:
        dataset=JOURNEY,
    priority: 1
    conda:
        ENVIRONMENT
    params:
        **MONTHLY_MARKETS,
    script:
        "../../src/scripts/data/complete_journey/journey_category.py"


rule journey_population:
    """Size each market from the households that shop in it."""
    input:
        code=code("data/complete_journey/journey_population"),
    output:
        households=f"{DATA}/categories/households.parquet",
        people=f"{DATA}/categories/people.parquet",
    log:
        f"{LOGS}/{{dataset}}/journey_population.log",
    wildcard_constraints:
        dataset=JOURNEY,
    priority: 1
    conda:
        ENVIRONMENT
    params:
        **MONTHLY_MARKETS,
    script:
        "../../src/scripts/data/complete_journey/journey_population.py"


rule journey_goods:
    """Read the drinks and snacks."""
    input:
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
    script:
        "../../src/scripts/data/complete_journey/journey_goods.py"
