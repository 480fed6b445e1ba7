# Files in IRI's layout: soft drinks for the PONL, categories for Wang's model, and goods for Sun's.

IRI_LAYOUT = RUN.datasets(reader="iri")


rule check_iri:
    """Find the files in a folder, and list those that are missing."""
    input:
        raw=iri_files("lines"),
        code=code("data/iri/check"),
    output:
        files=f"{DATA}/scanner/files.json",
    log:
        f"{LOGS}/{{dataset}}/check_iri.log",
    wildcard_constraints:
        dataset=IRI_LAYOUT,
    priority: 1
    conda:
        ENVIRONMENT
    params:
        folder=ask(Source.raw_folder, "lines"),
        search=iri_search("lines"),
    script:
        "../../src/scripts/data/iri/check.py"


use rule check_iri as check_category with:
    input:
        raw=iri_files("category_sales"),
        code=code("data/iri/check"),
    output:
        files=f"{DATA}/categories/{{category}}-files.json",
    log:
        f"{LOGS}/{{dataset}}/check_category-{{category}}.log",
    params:
        folder=ask(Source.raw_folder, "category_sales"),
        search=iri_search("category_sales"),


use rule check_iri as check_goods with:
    input:
        raw=iri_files("goods"),
        code=code("data/iri/check"),
    output:
        files=f"{DATA}/goods/{{category}}-files.json",
    log:
        f"{LOGS}/{{dataset}}/check_goods-{{category}}.log",
    params:
        folder=ask(Source.raw_folder, "goods"),
        search=iri_search("goods"),


rule iri_products:
    """Define products and producers from the product workbook."""
    input:
        located=f"{DATA}/scanner/files.json",
        raw=iri_files("lines"),
        code=code("data/iri/iri_products"),
    output:
        barcodes=f"{DATA}/scanner/items.parquet",
        products=f"{DATA}/scanner/products.parquet",
        flow=f"{DATA}/flow/products.parquet",
    log:
        f"{LOGS}/{{dataset}}/iri_products.log",
    wildcard_constraints:
        dataset=IRI_LAYOUT,
    priority: 1
    conda:
        ENVIRONMENT
    params:
        search=iri_search("lines"),
        producers=setting("producers"),
        column=setting("producer_column"),
    script:
        "../../src/scripts/data/iri/iri_products.py"


rule iri_sales:
    """Stream one year's store sales, keeping the panel and instrument cities."""
    input:
        located=f"{DATA}/scanner/files.json",
        raw=iri_files("lines"),
        barcodes=f"{DATA}/scanner/items.parquet",
        code=code("data/iri/iri_sales"),
    output:
        sales=f"{DATA}/scanner/sales_year{{year}}.parquet",
        flow=f"{DATA}/flow/sales_year{{year}}.parquet",
    log:
        f"{LOGS}/{{dataset}}/iri_sales_year{{year}}.log",
    wildcard_constraints:
        dataset=IRI_LAYOUT,
    priority: 1
    conda:
        ENVIRONMENT
    params:
        search=iri_search("lines"),
        cities=ask(Source.cities),
        outlets=setting("iri_outlets"),
    script:
        "../../src/scripts/data/iri/iri_sales.py"


rule iri_panel:
    """Join the panel's purchases to its trips and households."""
    input:
        located=f"{DATA}/scanner/files.json",
        raw=iri_files("lines"),
        barcodes=f"{DATA}/scanner/items.parquet",
        code=code("data/iri/iri_panel"),
    output:
        trips=f"{DATA}/scanner/trips.parquet",
        lines=f"{DATA}/scanner/lines.parquet",
        flow=f"{DATA}/flow/panel.parquet",
    log:
        f"{LOGS}/{{dataset}}/iri_panel.log",
    wildcard_constraints:
        dataset=IRI_LAYOUT,
    priority: 1
    conda:
        ENVIRONMENT
    params:
        search=iri_search("lines"),
        cities=ask(lambda source: list(source.cities())),
        outlets=setting("iri_outlets"),
    script:
        "../../src/scripts/data/iri/iri_panel.py"


rule iri_category:
    """Define a category's products, and total their weekly sales in two cities."""
    input:
        located=f"{DATA}/categories/{{category}}-files.json",
        raw=iri_files("category_sales"),
        code=code("data/iri/iri_category"),
    output:
        **{name: f"{DATA}/categories/{{category}}-{name}.parquet" for name in ("products", "totals", "flow")},
        levels=f"{DATA}/categories/{{category}}-levels.csv",
    log:
        f"{LOGS}/{{dataset}}/iri_category-{{category}}.log",
    wildcard_constraints:
        dataset=IRI_LAYOUT,
    priority: 1
    conda:
        ENVIRONMENT
    params:
        search=iri_search("category_sales"),
        category=lambda wildcards: RUN.sources[wildcards.dataset].categories()[wildcards.category],
        city=ask(lambda source: source.setting("complements_city").upper()),
    script:
        "../../src/scripts/data/iri/iri_category.py"


rule iri_population:
    """Size the market from the panel's households."""
    input:
        located=ask(Source.category_files, "files.json"),
        raw=ask(lambda source: source.raw_files("category_sales", next(iter(source.categories())))),
        totals=ask(Source.category_files, "totals.parquet"),
        code=code("data/iri/iri_population"),
    output:
        households=f"{DATA}/categories/households.parquet",
        people=f"{DATA}/categories/people.parquet",
    log:
        f"{LOGS}/{{dataset}}/iri_population.log",
    wildcard_constraints:
        dataset=IRI_LAYOUT,
    priority: 1
    conda:
        ENVIRONMENT
    params:
        city=ask(lambda source: source.setting("complements_city").upper()),
        population=setting("population"),
    script:
        "../../src/scripts/data/iri/iri_population.py"


rule iri_goods:
    """Read one category's goods: trips, purchases and store sales."""
    input:
        located=f"{DATA}/goods/{{category}}-files.json",
        raw=iri_files("goods"),
        code=code("data/iri/iri_goods"),
    output:
        **{name: f"{DATA}/goods/{{category}}-{name}.parquet" for name in ("visits", "lines", "sales", "flow")},
    log:
        f"{LOGS}/{{dataset}}/iri_goods-{{category}}.log",
    wildcard_constraints:
        dataset=IRI_LAYOUT,
    priority: 1
    conda:
        ENVIRONMENT
    params:
        search=iri_search("goods"),
        goods=lambda wildcards: RUN.sources[wildcards.dataset].goods_in(wildcards.category),
        cities=setting("probit_cities"),
    script:
        "../../src/scripts/data/iri/iri_goods.py"
