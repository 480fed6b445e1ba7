# Iaria and Wang's tables and figures. config/exhibits.yaml says what each shows.

from bundledemand.running.questions import drawn_measures, ownership_changes

POLICIES = {
    **ponl("bootstrap/summary", "bootstrap/draws", "scenarios"),
    "fit": CHOSEN_FIT,
    "trip_rates": f"{DATA}/steps/trip_rates.json",
    "truth": ask(true_policies),
}
SYNERGIES = {**ponl("synergies"), "fit": CHOSEN_FIT, "truth": ask(Source.truth, "lines", "synergies.parquet")}
MARKETS = {"markets": f"{DATA}/markets/markets.parquet"}

# Each exhibit's script and inputs.
PONL_EXHIBITS = {
    "figure_1": ("figure_1", {}),
    "table_1": (
        "table_1",
        {
            "markets": MARKET_TABLES,
            "panel": ask(Source.if_has, "lines", "steps/trips.parquet", "scanner/lines.parquet"),
        },
    ),
    "figure_2": ("figure_2", {"markets": MARKET_TABLES}),
    "table_2": ("table_2", MARKETS | {"sales": ask(Source.files, "sales", "scanner/*.parquet")}),
    "discount_sources": (
        "discount_sources",
        {"products": f"{DATA}/markets/products.parquet"}
        | {name: f"{DATA}/steps/{name}.parquet" for name in ("offers", "bought")},
    ),
    "table_3": (
        "table_3",
        ponl("estimates", "diagnostics", "warnings", "wald_tests")
        | {"fit": CHOSEN_FIT, "truth": ask(Source.truth, "lines", "parameters.json")},
    ),
    "figure_3": ("figure_3", SYNERGIES),
    "table_9": ("table_9", SYNERGIES | MARKETS),
    "table_4": ("policy_tables", POLICIES),
    "table_5": ("table_5", POLICIES | MARKETS | ponl("costs")),
    "table_6": ("policy_tables", POLICIES),
    "table_7": ("policy_tables", POLICIES),
    "table_8": ("policy_tables", POLICIES | ponl("validation_warnings")),
    "totals": ("policy_tables", POLICIES | ponl("validation_warnings")),
    "incidence": ("policy_tables", POLICIES | ponl("validation_warnings")),
    "merger_screens": ("merger_screens", POLICIES | ponl("bootstrap/merger_screens", "validation_warnings")),
    "sweeps": ("sweeps", ponl("policy_sweeps", "sweep_warnings") | {"trip_rates": POLICIES["trip_rates"]}),
    "policies": ("policies", POLICIES | ponl("validation_warnings")),
    "price_schedules": ("price_schedules", ponl("equilibria")),
    "robustness": ("robustness", ponl("robustness", "robustness_totals", "robustness_warnings", "bootstrap/summary")),
    "figure_4": ("studies", {"summary": f"{RESULTS}/montecarlo/appendix_f.csv"}),
    "bias_and_coverage": ("studies", {"summary": f"{RESULTS}/montecarlo/appendix_f.csv"}),
    "random_coefficient": ("studies", {"summary": f"{RESULTS}/montecarlo/random_coefficient.csv"}),
    "thin_samples_table": ("studies", {"summary": f"{RESULTS}/montecarlo/thin_samples.csv"}),
    "category_nest": ("studies", {"summary": f"{RESULTS}/montecarlo/category_nest.csv"}),
    "thin_samples_figure": ("studies", {"summary": f"{RESULTS}/montecarlo/thin_samples.csv"}),
}
# What an exhibit needs to know beside its label and the units.
PARAMETERS = {
    "price_schedules": {"own_scenarios": lambda wildcards: SETTINGS.users_scenarios(wildcards.dataset)},
    "merger_screens": {"changing": ask(ownership_changes)},
    "sweeps": {"drawn": ask(drawn_measures)},
}
LABELS = {"data": LABEL, "model": "None; a diagram of Example 1."}

for short_name, (script_name, inputs) in PONL_EXHIBITS.items():
    name = f"iaria_wang_{short_name}"
    group = CATALOGUE.exhibits[name].group

    rule:
        """Make one exhibit."""
        name:
            name
        input:
            **inputs,
            code=code(f"iaria_wang/exhibits/{script_name}"),
        output:
            exhibit(name),
        log:
            f"{LOGS}/{{dataset}}/{name}.log" if group == "data" else f"{LOGS}/{name}.log",
        conda:
            ENVIRONMENT
        params:
            **PARAMETERS.get(short_name, {}),
            label=LABELS.get(group) or study_label(Path(inputs["summary"]).stem),
            units=ask(Source.units) if group == "data" else None,
            caption=CATALOGUE.exhibits[name].caption,
            script=script_name,
        script:
            "../../src/scripts/iaria_wang/exhibits/{params.script}.py"


rule sample_flow:
    """What each step drops, and why."""
    input:
        flows=lambda wildcards: [*CATALOGUE.flows("iaria_wang")(wildcards), f"{DATA}/flow/estimation.parquet"],
        code=code("report/sample_flow"),
    output:
        exhibit("sample_flow"),
    log:
        f"{LOGS}/{{dataset}}/sample_flow.log",
    conda:
        ENVIRONMENT
    params:
        label=LABEL,
    script:
        "../../src/scripts/report/sample_flow.py"
