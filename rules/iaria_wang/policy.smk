# Elasticities, costs and scenarios, with their bootstrap.

from bundledemand.running.questions import drawn_measures, sweeps_of

ANALYSIS = {
    "scenarios": lambda wildcards: SETTINGS.scenarios(wildcards.dataset),
    "market": setting("elasticity_market"),
    "baseline_shares": setting("baseline_shares"),
    "conduct": ask(Source.choices, "price_setter", "margin", "externality"),
}
DETAILS = ["synergies", "costs", "product_elasticities", "bundle_elasticities"]
DRAWS = [f"{DATA}/ponl/bootstrap/chunks/{name}" for name in chunks(SIZES["bootstrap"], "draws")]
UNCOMPARED = [source for source in CATALOGUE.sources("iaria_wang") if source not in CATALOGUE.compared("iaria_wang")]


rule check_scenarios:
    """Check the names in the scenarios and the sweeps."""
    input:
        products=f"{DATA}/markets/products.parquet",
        markets=f"{DATA}/markets/markets.parquet",
        code=code("iaria_wang/policy/check_scenarios"),
    output:
        checked=f"{DATA}/steps/check_scenarios.json",
    log:
        f"{LOGS}/{{dataset}}/check_scenarios.log",
    priority: 1
    conda:
        ENVIRONMENT
    params:
        **ANALYSIS,
        drawn=ask(drawn_measures),
    script:
        "../../src/scripts/iaria_wang/policy/check_scenarios.py"


rule solve_scenarios:
    """Recover costs and solve every scenario at the estimates."""
    input:
        markets=MARKET_TABLES,
        fit=CHOSEN_FIT,
        checked=f"{DATA}/steps/check_scenarios.json",
        code=code("iaria_wang/policy/solve_scenarios"),
    output:
        **ponl("costs", "elasticities", "product_elasticities", "bundle_elasticities"),
        **ponl("equilibria", "outcomes", "equilibrium_status", "scenarios", "policy_summary", "policy_warnings"),
        **ponl("merger_screens"),
    log:
        f"{LOGS}/{{dataset}}/solve_scenarios.log",
    conda:
        ENVIRONMENT
    threads: THREADS
    params:
        **ANALYSIS,
    script:
        "../../src/scripts/iaria_wang/policy/solve_scenarios.py"


rule sweep_scenarios:
    """Solve each sweep's scenario at each of its values."""
    input:
        markets=MARKET_TABLES,
        fit=CHOSEN_FIT,
        checked=f"{DATA}/steps/check_scenarios.json",
        code=code("iaria_wang/policy/sweep_scenarios"),
    output:
        **ponl("policy_sweeps", "sweep_warnings"),
    log:
        f"{LOGS}/{{dataset}}/sweep_scenarios.log",
    wildcard_constraints:
        dataset="|".join(name for name, source in RUN.sources.items() if sweeps_of(source)) or "no_dataset",
    conda:
        ENVIRONMENT
    threads: THREADS
    params:
        sweeps=ask(sweeps_of),
        baseline_shares=ANALYSIS["baseline_shares"],
        conduct=ANALYSIS["conduct"],
    script:
        "../../src/scripts/iaria_wang/policy/sweep_scenarios.py"


rule require_policies:
    """End the run if the fit supports no policy. A run that compares several datasets goes on without this."""
    input:
        **ponl("policy_warnings"),
        code=code("iaria_wang/policy/require_policies"),
    output:
        checked=f"{DATA}/steps/require_policies.json",
    log:
        f"{LOGS}/{{dataset}}/require_policies.log",
    priority: 1
    conda:
        ENVIRONMENT
    script:
        "../../src/scripts/iaria_wang/policy/require_policies.py"


rule true_scenarios:
    """Solve every scenario on the same shares at the true parameters."""
    input:
        markets=MARKET_TABLES,
        fit=CHOSEN_FIT,
        truth=ask(lambda source: f"{source.simulators_folder}/truth/parameters.json"),
        code=code("iaria_wang/policy/true_scenarios"),
    output:
        summary=f"{DATA}/truth/policy_summary.csv",
    log:
        f"{LOGS}/{{dataset}}/true_scenarios.log",
    conda:
        ENVIRONMENT
    threads: THREADS
    params:
        **ANALYSIS,
    script:
        "../../src/scripts/iaria_wang/policy/true_scenarios.py"


rule bootstrap_chunk:
    """Repeat the analysis for a run of parameter draws or resamples."""
    input:
        markets=MARKET_TABLES,
        fit=CHOSEN_FIT,
        checked=f"{DATA}/steps/check_scenarios.json",
        code=code("iaria_wang/policy/bootstrap_chunk"),
    output:
        draws=f"{DATA}/ponl/bootstrap/chunks/{{draws}}-log.parquet",
        summary=f"{DATA}/ponl/bootstrap/chunks/{{draws}}-summary.parquet",
        details=f"{DATA}/ponl/bootstrap/chunks/{{draws}}-details.parquet",
    log:
        f"{LOGS}/{{dataset}}/bootstrap-{{draws}}.log",
    conda:
        ENVIRONMENT
    params:
        **ANALYSIS,
        seed=SEED,
        method=setting("bootstrap_method"),
    script:
        "../../src/scripts/iaria_wang/policy/bootstrap_chunk.py"


rule collect_bootstrap:
    """Turn the draws into standard errors and intervals."""
    input:
        **ponl("policy_summary", "merger_screens", *DETAILS),
        draws=[f"{chunk}-log.parquet" for chunk in DRAWS],
        summaries=[f"{chunk}-summary.parquet" for chunk in DRAWS],
        details=[f"{chunk}-details.parquet" for chunk in DRAWS],
        code=code("iaria_wang/policy/collect_bootstrap"),
    output:
        **ponl(*(f"bootstrap/{name}" for name in ("summary", "draws", "merger_screens", *DETAILS))),
    log:
        f"{LOGS}/{{dataset}}/collect_bootstrap.log",
    conda:
        ENVIRONMENT
    script:
        "../../src/scripts/iaria_wang/policy/collect_bootstrap.py"


rule trip_rates:
    """Count a household's trips in a year, to scale results per trip."""
    input:
        markets=f"{DATA}/markets/markets.parquet",
        trips=ask(Source.if_has, "lines", "steps/trips.parquet"),
        code=code("iaria_wang/policy/trip_rates"),
    output:
        rates=f"{DATA}/steps/trip_rates.json",
    log:
        f"{LOGS}/{{dataset}}/trip_rates.log",
    conda:
        ENVIRONMENT
    params:
        trips_per_year=setting("trips_per_year"),
    script:
        "../../src/scripts/iaria_wang/policy/trip_rates.py"


rule counterfactuals:
    """Target: elasticities, costs, equilibria, outcomes, merger screens and sweeps."""
    input:
        CATALOGUE.results("iaria_wang", "ponl/outcomes.csv", "ponl/policy_summary.csv", "ponl/policy_warnings.csv"),
        [f"{source.folder}/steps/require_policies.json" for source in UNCOMPARED],
        [f"{source.folder}/ponl/policy_sweeps.csv" for source in CATALOGUE.sources("iaria_wang") if sweeps_of(source)],


rule bootstrap:
    """Target: standard errors and intervals for those, and for the synergies."""
    input:
        rules.counterfactuals.input,
        CATALOGUE.results("iaria_wang", "ponl/bootstrap/summary.csv"),
