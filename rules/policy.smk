# Elasticities, costs and scenarios, with their bootstrap.


rule solve_scenarios:
    """Recover costs and solve every scenario at the estimates."""
    input:
        markets=MARKET_TABLES,
        fit=chosen_fit,
        code=code("solve_scenarios"),
    output:
        costs=f"{DATA}/ponl/costs.csv",
        elasticities=f"{DATA}/ponl/elasticities.csv",
        product_elasticities=f"{DATA}/ponl/product_elasticities.csv",
        bundle_elasticities=f"{DATA}/ponl/bundle_elasticities.csv",
        equilibria=f"{DATA}/ponl/equilibria.csv",
        outcomes=f"{DATA}/ponl/outcomes.csv",
        equilibrium_status=f"{DATA}/ponl/equilibrium_status.csv",
        scenarios=f"{DATA}/ponl/scenarios.csv",
        policy_summary=f"{DATA}/ponl/policy_summary.csv",
    log:
        f"{LOGS}/{{dataset}}/solve_scenarios.log",
    conda:
        ENVIRONMENT
    threads: THREADS
    params:
        scenarios=lambda wildcards: SETTINGS.scenarios(wildcards.dataset),
        market=SETTINGS["elasticity_market"],
        baseline_shares=SETTINGS["baseline_shares"],
    script:
        "../src/scripts/solve_scenarios.py"


rule true_scenarios:
    """Solve every scenario on the same shares at the true parameters."""
    input:
        markets=MARKET_TABLES,
        fit=chosen_fit,
        truth=f"{DATA}/truth/parameters.json",
        code=code("true_scenarios"),
    output:
        summary=f"{DATA}/truth/policy_summary.csv",
    log:
        f"{LOGS}/{{dataset}}/true_scenarios.log",
    wildcard_constraints:
        dataset="synthetic",
    conda:
        ENVIRONMENT
    threads: THREADS
    params:
        scenarios=lambda wildcards: SETTINGS.scenarios(wildcards.dataset),
        market=SETTINGS["elasticity_market"],
        baseline_shares=SETTINGS["baseline_shares"],
    script:
        "../src/scripts/true_scenarios.py"


rule bootstrap_chunk:
    """Repeat the analysis for a run of parameter draws or resamples."""
    input:
        markets=MARKET_TABLES,
        fit=chosen_fit,
        code=code("bootstrap_chunk"),
    output:
        draws=f"{DATA}/ponl/bootstrap/chunks/{{draws}}-log.parquet",
        summary=f"{DATA}/ponl/bootstrap/chunks/{{draws}}-summary.parquet",
        details=f"{DATA}/ponl/bootstrap/chunks/{{draws}}-details.parquet",
    log:
        f"{LOGS}/{{dataset}}/bootstrap-{{draws}}.log",
    conda:
        ENVIRONMENT
    params:
        scenarios=lambda wildcards: SETTINGS.scenarios(wildcards.dataset),
        market=SETTINGS["elasticity_market"],
        baseline_shares=SETTINGS["baseline_shares"],
        seed=SETTINGS["seed"],
        method=SETTINGS["bootstrap_method"],
    script:
        "../src/scripts/bootstrap_chunk.py"


rule collect_bootstrap:
    """Turn the draws into standard errors and intervals."""
    input:
        draws=bootstrap_chunks("log"),
        summaries=bootstrap_chunks("summary"),
        details=bootstrap_chunks("details"),
        summary=f"{DATA}/ponl/policy_summary.csv",
        synergies=f"{DATA}/ponl/synergies.csv",
        costs=f"{DATA}/ponl/costs.csv",
        product_elasticities=f"{DATA}/ponl/product_elasticities.csv",
        bundle_elasticities=f"{DATA}/ponl/bundle_elasticities.csv",
        code=code("collect_bootstrap"),
    output:
        summary=f"{DATA}/ponl/bootstrap/summary.csv",
        draws=f"{DATA}/ponl/bootstrap/draws.csv",
        synergies=f"{DATA}/ponl/bootstrap/synergies.csv",
        costs=f"{DATA}/ponl/bootstrap/costs.csv",
        product_elasticities=f"{DATA}/ponl/bootstrap/product_elasticities.csv",
        bundle_elasticities=f"{DATA}/ponl/bootstrap/bundle_elasticities.csv",
    log:
        f"{LOGS}/{{dataset}}/collect_bootstrap.log",
    conda:
        ENVIRONMENT
    script:
        "../src/scripts/collect_bootstrap.py"


rule trip_rates:
    """Count a household's trips in a year, to scale results per trip."""
    input:
        markets=f"{DATA}/markets/markets.parquet",
        trips=if_scanner(f"{DATA}/steps/trips.parquet"),
        code=code("trip_rates"),
    output:
        rates=f"{DATA}/steps/trip_rates.json",
    log:
        f"{LOGS}/{{dataset}}/trip_rates.log",
    conda:
        ENVIRONMENT
    params:
        trips_per_year=SETTINGS["trips_per_year"],
    script:
        "../src/scripts/trip_rates.py"


rule counterfactuals:
    """Target: elasticities, costs, equilibria and outcomes."""
    input:
        expand(f"{DATA}/ponl/outcomes.csv", dataset=DATASETS),


rule bootstrap:
    """Target: standard errors and intervals for those, and for the synergies."""
    input:
        expand(f"{DATA}/ponl/bootstrap/summary.csv", dataset=DATASETS),
