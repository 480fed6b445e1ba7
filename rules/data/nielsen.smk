# The NielsenIQ Consumer Panel, and the Retail Scanner's movement files if they are there.

KILTS_LAYOUT = RUN.datasets(reader="nielsen")
YEAR_TABLES = ["trips", "households", "visits", "lines", "barcodes"]
# A year waits for the check, but is read again only if its own files change.
ONE_YEAR = {
    "located": f"{DATA}/scanner/files.json",
    "raw": lambda wildcards: RUN.sources[wildcards.dataset].tables_of(wildcards.year),
}
PANEL_AND_SALES = {
    **{name: f"{DATA}/scanner/{name}.parquet" for name in ("trips", "lines")},
    "sales": ask(Source.files, "sales", "scanner/*.parquet"),
}


rule check_nielsen:
    """List every missing file and column."""
    input:
        raw=ask(Source.tables_of, "all"),
        code=code("data/nielsen/check_nielsen"),
    output:
        files=f"{DATA}/scanner/files.json",
    log:
        f"{LOGS}/{{dataset}}/check_nielsen.log",
    wildcard_constraints:
        dataset=KILTS_LAYOUT,
    priority: 1
    conda:
        ENVIRONMENT
    params:
        folder=ask(Source.path, "data_dir"),
        years=setting("nielsen_years"),
        modules=setting("nielsen_modules"),
        markets=setting("nielsen_markets"),
        groups=setting("groups"),
        group_by=setting("group_by"),
    script:
        "../../src/scripts/data/nielsen/check_nielsen.py"


rule nielsen_panel:
    """Stream one year's trips, and its purchases in the chosen modules."""
    input:
        **ONE_YEAR,
        code=code("data/nielsen/nielsen_panel"),
    output:
        **{name: f"{DATA}/years/{{year}}-{name}.parquet" for name in YEAR_TABLES},
        flow=f"{DATA}/flow/panel{{year}}.parquet",
    log:
        f"{LOGS}/{{dataset}}/nielsen_panel{{year}}.log",
    wildcard_constraints:
        dataset=KILTS_LAYOUT,
    priority: 1
    conda:
        ENVIRONMENT
    threads: ALL_CORES
    params:
        modules=setting("nielsen_modules"),
    script:
        "../../src/scripts/data/nielsen/nielsen_panel.py"


rule nielsen_receipts:
    """Choose the stores and the products, and join the years."""
    input:
        **{name: ask(Source.files, "years", f"years/*-{name}.parquet") for name in YEAR_TABLES},
        owners=ask(Source.table, "nielsen_producers"),
        code=code("data/nielsen/nielsen_receipts"),
    output:
        **{name: f"{DATA}/scanner/{name}.parquet" for name in ("products", "trips", "lines")},
        **{name: f"{DATA}/years/{name}.parquet" for name in ("purchases", "sites", "brands", "barcodes")},
        owners=f"{DATA}/brands.csv",
        flow=f"{DATA}/flow/receipts.parquet",
    log:
        f"{LOGS}/{{dataset}}/nielsen_receipts.log",
    wildcard_constraints:
        dataset=KILTS_LAYOUT,
    priority: 1
    conda:
        ENVIRONMENT
    threads: ALL_CORES
    params:
        settings=ask(Source.choices, "nielsen_dmas", "nielsen_markets", "nielsen_stores", "nielsen_brands"),
        implausible_packs=setting("implausible_packs"),
        years=ask(lambda source: sorted(set(source.setting("nielsen_years")))),
        warnings=ask(lambda source: source.warnings),
    script:
        "../../src/scripts/data/nielsen/nielsen_receipts.py"


rule nielsen_sales:
    """Total one year's weekly sales, from the scanner or else from the panel."""
    input:
        **ONE_YEAR,
        purchases=f"{DATA}/years/purchases.parquet",
        known=[f"{DATA}/years/{name}.parquet" for name in ("sites", "brands", "barcodes")],
        code=code("data/nielsen/nielsen_sales"),
    output:
        sales=f"{DATA}/scanner/sales_year{{year}}.parquet",
        flow=f"{DATA}/flow/sales_year{{year}}.parquet",
    log:
        f"{LOGS}/{{dataset}}/nielsen_sales{{year}}.log",
    wildcard_constraints:
        dataset=KILTS_LAYOUT,
    priority: 1
    conda:
        ENVIRONMENT
    threads: ALL_CORES
    params:
        markets=setting("nielsen_markets"),
    script:
        "../../src/scripts/data/nielsen/nielsen_sales.py"


rule nielsen_category:
    """Total the scanner's sales in one module."""
    input:
        **PANEL_AND_SALES,
        products=f"{DATA}/scanner/products.parquet",
        code=code("data/nielsen/nielsen_category"),
    output:
        **{name: f"{DATA}/categories/{{category}}-{name}.parquet" for name in ("products", "totals", "flow")},
    log:
        f"{LOGS}/{{dataset}}/nielsen_category-{{category}}.log",
    wildcard_constraints:
        dataset=KILTS_LAYOUT,
    priority: 1
    conda:
        ENVIRONMENT
    params:
        period_weeks=setting("period_weeks"),
    script:
        "../../src/scripts/data/nielsen/nielsen_category.py"


rule nielsen_population:
    """Size the scanner's markets from the panel."""
    input:
        **PANEL_AND_SALES,
        code=code("data/nielsen/nielsen_population"),
    output:
        households=f"{DATA}/categories/households.parquet",
        people=f"{DATA}/categories/people.parquet",
    log:
        f"{LOGS}/{{dataset}}/nielsen_population.log",
    wildcard_constraints:
        dataset=KILTS_LAYOUT,
    priority: 1
    conda:
        ENVIRONMENT
    params:
        period_weeks=setting("period_weeks"),
    script:
        "../../src/scripts/data/nielsen/nielsen_population.py"
