# Each source's raw files, read into products, trips, purchase lines and store sales.


rule simulate_iri:
    """Write soft-drink files in IRI's layout from a known PONL."""
    input:
        code=code("simulate_iri"),
    output:
        raw=directory(f"{RESULTS}/synthetic/raw"),
        parameters=f"{RESULTS}/synthetic/truth/parameters.json",
        synergies=f"{RESULTS}/synthetic/truth/synergies.parquet",
        sugar=f"{RESULTS}/synthetic/truth/added_sugar.csv",
    log:
        f"{LOGS}/synthetic/simulate_iri.log",
    conda:
        ENVIRONMENT
    params:
        sizes=SETTINGS.sizes["soft_drinks"],
        seed=SETTINGS["seed"],
    script:
        "../src/scripts/simulate_iri.py"


rule check_iri:
    """Find the IRI files in a folder, and list those that are missing."""
    input:
        raw=iri_inputs,
        code=code("check_iri"),
    output:
        files=f"{DATA}/scanner/files.json",
    log:
        f"{LOGS}/{{dataset}}/check_iri.log",
    wildcard_constraints:
        dataset="iri|synthetic",
    priority: 1
    conda:
        ENVIRONMENT
    params:
        folder=iri_folder,
        category="carbbev",
        iri_years=setting("iri_years"),
        iri_outlets=setting("iri_outlets"),
    script:
        "../src/scripts/check_iri.py"


rule iri_products:
    """Define products and producers from the product workbook."""
    input:
        files=f"{DATA}/scanner/files.json",
        code=code("iri_products"),
    output:
        barcodes=f"{DATA}/scanner/items.parquet",
        products=f"{DATA}/scanner/products.parquet",
        flow=f"{DATA}/flow/products.parquet",
    log:
        f"{LOGS}/{{dataset}}/iri_products.log",
    wildcard_constraints:
        dataset="iri|synthetic",
    conda:
        ENVIRONMENT
    params:
        producers=setting("producers"),
    script:
        "../src/scripts/iri_products.py"


rule iri_sales:
    """Stream one year's store sales, keeping the panel and instrument cities."""
    input:
        files=f"{DATA}/scanner/files.json",
        barcodes=f"{DATA}/scanner/items.parquet",
        code=code("iri_sales"),
    output:
        sales=f"{DATA}/scanner/sales_year{{year}}.parquet",
        flow=f"{DATA}/flow/sales_year{{year}}.parquet",
    log:
        f"{LOGS}/{{dataset}}/iri_sales_year{{year}}.log",
    wildcard_constraints:
        dataset="iri|synthetic",
    conda:
        ENVIRONMENT
    params:
        cities=lambda wildcards: SETTINGS.cities(wildcards.dataset),
        iri_outlets=setting("iri_outlets"),
    script:
        "../src/scripts/iri_sales.py"


rule iri_panel:
    """Join the panel's purchases to its trips and households."""
    input:
        files=f"{DATA}/scanner/files.json",
        barcodes=f"{DATA}/scanner/items.parquet",
        code=code("iri_panel"),
    output:
        trips=f"{DATA}/scanner/trips.parquet",
        lines=f"{DATA}/scanner/lines.parquet",
        flow=f"{DATA}/flow/panel.parquet",
    log:
        f"{LOGS}/{{dataset}}/iri_panel.log",
    wildcard_constraints:
        dataset="iri|synthetic",
    conda:
        ENVIRONMENT
    params:
        cities=lambda wildcards: list(SETTINGS.cities(wildcards.dataset)),
        iri_outlets=setting("iri_outlets"),
    script:
        "../src/scripts/iri_panel.py"


rule complete_journey:
    """Read the Complete Journey's trips, soft drinks and promotions."""
    input:
        code=code("complete_journey"),
    output:
        products=f"{DATA}/scanner/products.parquet",
        trips=f"{DATA}/scanner/trips.parquet",
        lines=f"{DATA}/scanner/lines.parquet",
        sales=f"{DATA}/scanner/sales.parquet",
        promotions=f"{DATA}/scanner/promotions.parquet",
        flow=f"{DATA}/flow/source.parquet",
    log:
        f"{LOGS}/{{dataset}}/complete_journey.log",
    wildcard_constraints:
        dataset="complete_journey",
    conda:
        ENVIRONMENT
    params:
        store_pools=setting("store_pools"),
    script:
        "../src/scripts/complete_journey.py"


rule own_lines:
    """Read a user's trips and purchase lines."""
    input:
        tables=own_files(["products", "trips", "lines"]),
        code=code("own_lines"),
    output:
        products=f"{DATA}/scanner/products.parquet",
        trips=f"{DATA}/scanner/trips.parquet",
        lines=f"{DATA}/scanner/lines.parquet",
        sales=f"{DATA}/scanner/sales.parquet",
        flow=f"{DATA}/flow/source.parquet",
    log:
        f"{LOGS}/{{dataset}}/own_lines.log",
    wildcard_constraints:
        dataset="own",
    priority: 1
    conda:
        ENVIRONMENT
    params:
        folder=DATA_DIR,
    script:
        "../src/scripts/own_lines.py"
