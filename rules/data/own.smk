# A user's own files: purchase lines, or the finished tables of any of the models.

RECEIPT_READING = {
    "data_dir": ask(Source.path, "data_dir"),
    "characteristics": setting("characteristics"),
    "category_column": ask(Source.category_column),
    "implausible_packs": setting("implausible_packs"),
    "unit_size": ask(lambda source: source.setting("unit_litres") if source.has("given_prices") else None),
    "warnings": ask(lambda source: source.warnings),
}


rule own_lines:
    """Read a user's trips and purchase lines."""
    input:
        tables=ask(Source.tables_of, "lines"),
        code=code("data/own/own_lines"),
    output:
        **{name: f"{DATA}/scanner/{name}.parquet" for name in (*RECEIPTS, "prices", "instruments")},
        flow=f"{DATA}/flow/source.parquet",
    log:
        f"{LOGS}/{{dataset}}/own_lines.log",
    wildcard_constraints:
        dataset=RUN.datasets(reader="own"),
    priority: 1
    conda:
        ENVIRONMENT
    params:
        **RECEIPT_READING,
        category=setting("category"),
        store_pools=setting("store_pools"),
    script:
        "../../src/scripts/data/own/own_lines.py"


# The same, with the stores in another number of pools, for a variant.
use rule own_lines as own_pools with:
    output:
        **{name: f"{POOLED}/{name}.parquet" for name in (*RECEIPTS, "prices", "instruments", "flow")},
    log:
        f"{LOGS}/{{dataset}}/own_pools-{{pools}}.log",
    priority: 0
    params:
        **RECEIPT_READING,
        category=setting("category"),
        store_pools=lambda wildcards: int(wildcards.pools),


# The same, with every category, for the other models where the PONL takes only one.
use rule own_lines as own_all_categories with:
    output:
        **{
            name: f"{DATA}/scanner/all_categories/{name}.parquet"
            for name in (*RECEIPTS, "prices", "instruments", "flow")
        },
    log:
        f"{LOGS}/{{dataset}}/own_all_categories.log",
    params:
        **RECEIPT_READING,
        category=None,
        store_pools=setting("store_pools"),


for name, kind, tables in (
    ("own_markets", "market_tables", MARKET_TABLES),
    ("own_shares", "product_shares", SHARE_TABLES),
    ("own_panel", "panel", [PANEL]),
):

    rule:
        """Check a user's tables, and store them in order."""
        name:
            name
        input:
            tables=ask(Source.tables_of, kind),
            code=code("data/own/own_tables"),
        output:
            tables=tables,
            flow=f"{DATA}/flow/{kind}.parquet",
        log:
            f"{LOGS}/{{dataset}}/{name}.log",
        wildcard_constraints:
            dataset=RUN.datasets(reader="own", having=kind),
        priority: 1
        conda:
            ENVIRONMENT
        params:
            data_dir=ask(Source.path, "data_dir"),
            warnings=ask(lambda source: source.warnings),
        script:
            "../../src/scripts/data/own/own_tables.py"
