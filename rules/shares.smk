# From store files to the product-level shares of Wang's model.


rule simulate_breakfast:
    """Write cereal and milk files in IRI's layout from a known bundle model."""
    input:
        code=code("simulate_breakfast"),
    output:
        raw=directory(f"{RESULTS}/synthetic/raw_breakfast"),
        truth=f"{RESULTS}/synthetic/truth/breakfast.json",
    log:
        f"{LOGS}/synthetic/simulate_breakfast.log",
    conda:
        ENVIRONMENT
    params:
        sizes=SETTINGS.sizes["breakfast"],
        seed=SETTINGS["seed"],
    script:
        "../src/scripts/simulate_breakfast.py"


rule check_category:
    """Find one category's IRI store files, and list those that are missing."""
    input:
        raw=category_inputs,
        code=code("check_category"),
    output:
        files=f"{DATA}/categories/{{category}}-files.json",
    log:
        f"{LOGS}/{{dataset}}/check_category-{{category}}.log",
    wildcard_constraints:
        dataset="iri|synthetic",
    priority: 1
    conda:
        ENVIRONMENT
    params:
        folder=category_folder,
        name=lambda wildcards: categories(wildcards)[wildcards.category]["folder"],
        years=category_years,
    script:
        "../src/scripts/check_category.py"


rule iri_category:
    """Define a category's products, and total their weekly sales in two cities."""
    input:
        files=f"{DATA}/categories/{{category}}-files.json",
        code=code("iri_category"),
    output:
        products=f"{DATA}/categories/{{category}}-products.parquet",
        totals=f"{DATA}/categories/{{category}}-totals.parquet",
        flow=f"{DATA}/categories/{{category}}-flow.parquet",
    log:
        f"{LOGS}/{{dataset}}/iri_category-{{category}}.log",
    wildcard_constraints:
        dataset="iri|synthetic",
    conda:
        ENVIRONMENT
    params:
        category=lambda wildcards: categories(wildcards)[wildcards.category],
        city=SETTINGS["complements_city"].upper(),
    script:
        "../src/scripts/iri_category.py"


rule iri_population:
    """Size the market from the panel's households."""
    input:
        files=category_files("files.json"),
        totals=category_files("totals.parquet"),
        code=code("iri_population"),
    output:
        households=f"{DATA}/categories/households.parquet",
        people=f"{DATA}/categories/people.parquet",
    log:
        f"{LOGS}/{{dataset}}/iri_population.log",
    wildcard_constraints:
        dataset="iri|synthetic",
    conda:
        ENVIRONMENT
    params:
        city=SETTINGS["complements_city"].upper(),
        population=SETTINGS["population"],
    script:
        "../src/scripts/iri_population.py"


rule journey_category:
    """Total the Complete Journey's purchases in a category by store pool and period."""
    input:
        code=code("journey_category"),
    output:
        products=f"{DATA}/categories/{{category}}-products.parquet",
        totals=f"{DATA}/categories/{{category}}-totals.parquet",
        flow=f"{DATA}/categories/{{category}}-flow.parquet",
    log:
        f"{LOGS}/{{dataset}}/journey_category-{{category}}.log",
    wildcard_constraints:
        dataset="complete_journey",
    conda:
        ENVIRONMENT
    params:
        store_pools=monthly_setting("store_pools"),
        period_weeks=monthly_setting("period_weeks"),
    script:
        "../src/scripts/journey_category.py"


rule journey_population:
    """Size each market from the households that shop in it."""
    input:
        code=code("journey_population"),
    output:
        households=f"{DATA}/categories/households.parquet",
        people=f"{DATA}/categories/people.parquet",
    log:
        f"{LOGS}/{{dataset}}/journey_population.log",
    wildcard_constraints:
        dataset="complete_journey",
    conda:
        ENVIRONMENT
    params:
        store_pools=monthly_setting("store_pools"),
        period_weeks=monthly_setting("period_weeks"),
    script:
        "../src/scripts/journey_population.py"


rule product_shares:
    """Choose the largest products, and divide their sales by the market's size."""
    input:
        totals=category_files("totals.parquet"),
        products=category_files("products.parquet"),
        people=f"{DATA}/categories/people.parquet",
        code=code("product_shares"),
    output:
        shares=f"{DATA}/steps/product_shares.parquet",
        flow=f"{DATA}/categories/flow_shares.parquet",
    log:
        f"{LOGS}/{{dataset}}/product_shares.log",
    conda:
        ENVIRONMENT
    params:
        categories=categories,
    script:
        "../src/scripts/product_shares.py"


rule share_instruments:
    """Add Hausman instruments and the income mix."""
    input:
        shares=f"{DATA}/steps/product_shares.parquet",
        totals=category_files("totals.parquet"),
        households=f"{DATA}/categories/households.parquet",
        code=code("share_instruments"),
    output:
        tables=SHARE_TABLES,
        flow=f"{DATA}/categories/flow_instruments.parquet",
    log:
        f"{LOGS}/{{dataset}}/share_instruments.log",
    wildcard_constraints:
        dataset="iri|synthetic|complete_journey",
    conda:
        ENVIRONMENT
    params:
        categories=categories,
        attributes=attributes,
        income_cuts=SETTINGS["income_cuts"],
    script:
        "../src/scripts/share_instruments.py"


rule own_shares:
    """Check a user's product shares."""
    input:
        tables=own_files(["shares", "demographics", "bundles"]),
        code=code("own_shares"),
    output:
        tables=SHARE_TABLES,
    log:
        f"{LOGS}/{{dataset}}/own_shares.log",
    wildcard_constraints:
        dataset="own",
    priority: 1
    conda:
        ENVIRONMENT
    params:
        folder=DATA_DIR,
    script:
        "../src/scripts/own_shares.py"
