# From trips to the five market tables.


rule trips:
    """Choose households and trips, and give each trip a group and a market."""
    input:
        trips=f"{DATA}/scanner/trips.parquet",
        lines=f"{DATA}/scanner/lines.parquet",
        code=code("trips"),
    output:
        trips=f"{DATA}/steps/trips.parquet",
        flow=f"{DATA}/flow/trips.parquet",
    log:
        f"{LOGS}/{{dataset}}/trips.log",
    conda:
        ENVIRONMENT
    params:
        households=setting("households"),
        groups=setting("groups"),
        group_by=setting("group_by"),
        period_weeks=setting("period_weeks"),
    script:
        "../src/scripts/trips.py"


rule bundles:
    """Round each trip's purchases up to units."""
    input:
        trips=f"{DATA}/steps/trips.parquet",
        lines=f"{DATA}/scanner/lines.parquet",
        code=code("bundles"),
    output:
        offers=f"{DATA}/steps/offers.parquet",
    log:
        f"{LOGS}/{{dataset}}/bundles.log",
    conda:
        ENVIRONMENT
    params:
        unit_litres=setting("unit_litres"),
    script:
        "../src/scripts/bundles.py"


rule markets:
    """Count trips and bundles by store, period and group."""
    input:
        trips=f"{DATA}/steps/trips.parquet",
        offers=f"{DATA}/steps/offers.parquet",
        products=f"{DATA}/scanner/products.parquet",
        sugar=sugar_table,
        code=code("markets"),
    output:
        products=f"{DATA}/markets/products.parquet",
        markets=f"{DATA}/markets/markets.parquet",
        purchases=f"{DATA}/markets/purchases.parquet",
        flow=f"{DATA}/flow/markets.parquet",
    log:
        f"{LOGS}/{{dataset}}/markets.log",
    wildcard_constraints:
        dataset=SCANNER,
    conda:
        ENVIRONMENT
    params:
        unit_litres=setting("unit_litres"),
    script:
        "../src/scripts/markets.py"


rule shelf_prices:
    """Total the sales of each pack size by store and period."""
    input:
        sales=sales_files,
        promotions=promotion_files,
        code=code("shelf_prices"),
    output:
        shelf=f"{DATA}/steps/shelf.parquet",
    log:
        f"{LOGS}/{{dataset}}/shelf_prices.log",
    conda:
        ENVIRONMENT
    params:
        unit_litres=setting("unit_litres"),
        period_weeks=setting("period_weeks"),
    script:
        "../src/scripts/shelf_prices.py"


rule prices:
    """Price each offer in each market."""
    input:
        markets=f"{DATA}/markets/markets.parquet",
        offers=f"{DATA}/steps/offers.parquet",
        lines=f"{DATA}/scanner/lines.parquet",
        shelf=f"{DATA}/steps/shelf.parquet",
        code=code("prices"),
    output:
        prices=f"{DATA}/markets/prices.parquet",
        flow=f"{DATA}/flow/prices.parquet",
    log:
        f"{LOGS}/{{dataset}}/prices.log",
    wildcard_constraints:
        dataset=SCANNER,
    conda:
        ENVIRONMENT
    params:
        unit_litres=setting("unit_litres"),
        store_files=lambda wildcards: in_iri_layout(wildcards.dataset),
        cities=lambda wildcards: SETTINGS.cities(wildcards.dataset),
        instrumented=lambda wildcards: "offer_price" in SETTINGS.of(wildcards.dataset, "instruments"),
    script:
        "../src/scripts/prices.py"


rule instruments:
    """Build Hausman instruments from prices elsewhere."""
    input:
        markets=f"{DATA}/markets/markets.parquet",
        products=f"{DATA}/markets/products.parquet",
        shelf=f"{DATA}/steps/shelf.parquet",
        code=code("instruments"),
    output:
        instruments=f"{DATA}/markets/instruments.parquet",
        flow=f"{DATA}/flow/instruments.parquet",
    log:
        f"{LOGS}/{{dataset}}/instruments.log",
    wildcard_constraints:
        dataset=SCANNER,
    conda:
        ENVIRONMENT
    params:
        cities=lambda wildcards: SETTINGS.cities(wildcards.dataset),
        instruments=setting("instruments"),
    script:
        "../src/scripts/instruments.py"


rule own_markets:
    """Check a user's market tables."""
    input:
        tables=own_files(TABLES),
        code=code("own_markets"),
    output:
        tables=MARKET_TABLES,
    log:
        f"{LOGS}/{{dataset}}/own_markets.log",
    wildcard_constraints:
        dataset=one_of([] if is_scanner("own") else ["own"]),
    priority: 1
    conda:
        ENVIRONMENT
    params:
        folder=DATA_DIR,
    script:
        "../src/scripts/own_markets.py"


rule prepare:
    """Target: the market tables."""
    input:
        expand(MARKET_TABLES, dataset=DATASETS),
