# From what a source supplies to each model's input: market tables, product shares, and a panel of choices.
# The rules that run step.py name their inputs, outputs and parameters as their steps do in markets/steps.py.

INSTRUMENTS_OF_ALL_CATEGORIES = ask(
    lambda source: source.of_all_categories("instruments") if source.has("given_instruments") else []
)


rule trips:
    """Choose households and trips, and give each trip a group and a market."""
    input:
        trips=f"{DATA}/scanner/trips.parquet",
        lines=f"{DATA}/scanner/lines.parquet",
        code=code("data/markets/step"),
    output:
        chosen=f"{DATA}/steps/trips.parquet",
        flow=f"{DATA}/flow/trips.parquet",
    log:
        f"{LOGS}/{{dataset}}/trips.log",
    priority: 1
    conda:
        ENVIRONMENT
    params:
        households=setting("households"),
        groups=setting("groups"),
        group_by=setting("group_by"),
        unknown_traits=setting("unknown_traits"),
        largest_purchase=setting("largest_purchase"),
        period_weeks=setting("period_weeks"),
    script:
        "../../src/scripts/data/markets/step.py"


rule bundles:
    """Round each trip's purchases up to units, and look for multi-buy deals."""
    input:
        chosen=f"{DATA}/steps/trips.parquet",
        lines=f"{DATA}/scanner/lines.parquet",
        code=code("data/markets/step"),
    output:
        offers=f"{DATA}/steps/offers.parquet",
        bought=f"{DATA}/steps/bought.parquet",
    log:
        f"{LOGS}/{{dataset}}/bundles.log",
    priority: 1
    conda:
        ENVIRONMENT
    params:
        unit_litres=setting("unit_litres"),
    script:
        "../../src/scripts/data/markets/step.py"


rule markets:
    """Count trips and bundles by store, period and group."""
    input:
        chosen=f"{DATA}/steps/trips.parquet",
        offers=f"{DATA}/steps/offers.parquet",
        all_products=f"{DATA}/scanner/products.parquet",
        sugar_table=ask(Source.sugar_table),
        code=code("data/markets/step"),
    output:
        products=f"{DATA}/markets/products.parquet",
        markets=f"{DATA}/markets/markets.parquet",
        purchases=f"{DATA}/markets/purchases.parquet",
        flow=f"{DATA}/flow/markets.parquet",
    log:
        f"{LOGS}/{{dataset}}/markets.log",
    wildcard_constraints:
        dataset=RUN.datasets(having="lines"),
    priority: 1
    conda:
        ENVIRONMENT
    params:
        unit_litres=setting("unit_litres"),
    script:
        "../../src/scripts/data/markets/step.py"


rule shelf_prices:
    """Total the sales of each pack size by store and period."""
    input:
        sales=ask(sales_and_promotions),
        code=code("data/markets/step"),
    output:
        shelf=f"{DATA}/steps/shelf.parquet",
    log:
        f"{LOGS}/{{dataset}}/shelf_prices.log",
    priority: 1
    conda:
        ENVIRONMENT
    params:
        unit_litres=setting("unit_litres"),
        period_weeks=setting("period_weeks"),
        measure=setting("measure"),
    script:
        "../../src/scripts/data/markets/step.py"


rule prices:
    """Price each offer in each market."""
    input:
        markets=f"{DATA}/markets/markets.parquet",
        offers=f"{DATA}/steps/offers.parquet",
        lines=f"{DATA}/scanner/lines.parquet",
        shelf=f"{DATA}/steps/shelf.parquet",
        bought=f"{DATA}/steps/bought.parquet",
        supplied_prices=ask(Source.if_has, "given_prices", "scanner/prices.parquet"),
        code=code("data/markets/step"),
    output:
        prices=f"{DATA}/markets/prices.parquet",
        flow=f"{DATA}/flow/prices.parquet",
    log:
        f"{LOGS}/{{dataset}}/prices.log",
    wildcard_constraints:
        dataset=RUN.datasets(having="lines"),
    priority: 1
    conda:
        ENVIRONMENT
    params:
        unit_litres=setting("unit_litres"),
        period_weeks=setting("period_weeks"),
        measure=setting("measure"),
        store_files=ask(Source.has, "shelf_prices"),
        offer_cities=ask(lambda source: source.cities() if "offer_price" in source.setting("instruments") else None),
    script:
        "../../src/scripts/data/markets/step.py"


rule instruments:
    """Build Hausman instruments from prices elsewhere."""
    input:
        markets=f"{DATA}/markets/markets.parquet",
        products=f"{DATA}/markets/products.parquet",
        shelf=f"{DATA}/steps/shelf.parquet",
        bought=f"{DATA}/steps/bought.parquet",
        supplied_instruments=ask(Source.if_has, "given_instruments", "scanner/instruments.parquet"),
        code=code("data/markets/step"),
    output:
        instruments=f"{DATA}/markets/instruments.parquet",
        flow=f"{DATA}/flow/instruments.parquet",
    log:
        f"{LOGS}/{{dataset}}/instruments.log",
    wildcard_constraints:
        dataset=RUN.datasets(having="lines"),
    priority: 1
    conda:
        ENVIRONMENT
    params:
        cities=ask(Source.cities),
        instruments=setting("instruments"),
        measure=setting("measure"),
        store_files=ask(Source.has, "shelf_prices"),
        period_weeks=setting("period_weeks"),
    script:
        "../../src/scripts/data/markets/step.py"


rule prepare:
    """Target: the market tables."""
    input:
        expand(MARKET_TABLES, dataset=[source.name for source in CATALOGUE.sources("iaria_wang")]),


rule product_shares:
    """Choose the largest products, and divide their sales by the market's size."""
    input:
        totals=ask(Source.category_files, "totals.parquet"),
        products=ask(Source.category_files, "products.parquet"),
        people=f"{DATA}/categories/people.parquet",
        code=code("data/markets/product_shares"),
    output:
        shares=f"{DATA}/steps/product_shares.parquet",
        flow=f"{DATA}/categories/flow_shares.parquet",
    log:
        f"{LOGS}/{{dataset}}/product_shares.log",
    priority: 1
    conda:
        ENVIRONMENT
    params:
        categories=ask(Source.categories),
    script:
        "../../src/scripts/data/markets/product_shares.py"


rule share_instruments:
    """Add Hausman instruments and the income mix."""
    input:
        **{name: ask(Source.if_has, "joint", f"categories/{name}.parquet") for name in ("kinds", "joint")},
        shares=f"{DATA}/steps/product_shares.parquet",
        totals=ask(Source.category_files, "totals.parquet"),
        households=f"{DATA}/categories/households.parquet",
        code=code("data/markets/share_instruments"),
    output:
        tables=SHARE_TABLES,
        flow=f"{DATA}/categories/flow_instruments.parquet",
    log:
        f"{LOGS}/{{dataset}}/share_instruments.log",
    wildcard_constraints:
        dataset=RUN.datasets(having="category_sales"),
    priority: 1
    conda:
        ENVIRONMENT
    params:
        categories=ask(Source.categories),
        attributes=ask(Source.attributes),
        income_cuts=setting("income_cuts"),
    script:
        "../../src/scripts/data/markets/share_instruments.py"


rule choices:
    """Form household-weeks, and price each household's baskets and their instruments."""
    input:
        **{name: ask(Source.files, "goods", f"goods/*-{name}.parquet") for name in ("visits", "lines", "sales")},
        code=code("data/markets/choices"),
    output:
        panel=PANEL,
        flow=f"{DATA}/goods/flow_choices.parquet",
    log:
        f"{LOGS}/{{dataset}}/choices.log",
    wildcard_constraints:
        dataset=RUN.datasets(having="goods"),
    priority: 1
    conda:
        ENVIRONMENT
    params:
        goods=ask(lambda source: list(source.setting("goods"))),
        cities=setting("probit_cities"),
        used=ask(Source.covariates),
    script:
        "../../src/scripts/data/markets/choices.py"


rule receipt_shares:
    """Count the trips that buy each product, and price its typical purchase."""
    input:
        receipts=ask(Source.of_all_categories, *RECEIPTS),
        supplied=INSTRUMENTS_OF_ALL_CATEGORIES,
        code=code("data/markets/receipt_shares"),
    output:
        tables=SHARE_TABLES,
        flow=f"{DATA}/flow/receipt_shares.parquet",
    log:
        f"{LOGS}/{{dataset}}/receipt_shares.log",
    wildcard_constraints:
        dataset=RUN.datasets(having="receipt_shares"),
    priority: 1
    conda:
        ENVIRONMENT
    params:
        settings=ask(Source.choices, "period_weeks", "income_cuts"),
        built=ask(lambda source: bool(source.setting("instruments"))),
    script:
        "../../src/scripts/data/markets/receipt_shares.py"


rule receipt_panel:
    """Form household-weeks from receipts, with their categories as goods."""
    input:
        **{name: ask(Source.of_all_categories, name) for name in ("products", "trips", "lines")},
        sales=ask(Source.sales_of_all_categories),
        supplied=INSTRUMENTS_OF_ALL_CATEGORIES,
        code=code("data/markets/receipt_panel"),
    output:
        panel=PANEL,
        flow=f"{DATA}/flow/receipt_panel.parquet",
    log:
        f"{LOGS}/{{dataset}}/receipt_panel.log",
    wildcard_constraints:
        dataset=RUN.datasets(having="receipt_panel"),
    priority: 1
    conda:
        ENVIRONMENT
    params:
        settings=ask(Source.choices, "period_weeks", "unit_litres"),
        sample=setting("probit_sample"),
        seed=SEED,
        used=ask(Source.covariates),
        listed=ask(Source.has, "shelf_prices"),
        built=ask(lambda source: bool(source.setting("instruments"))),
    script:
        "../../src/scripts/data/markets/receipt_panel.py"
