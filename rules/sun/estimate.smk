# The chains of Sun's model, and what they predict.

POSTERIOR_TABLES = [
    "coefficients",
    "error_covariance",
    "good_elasticity",
    "bundle_elasticity",
    "good_tax",
    "bundle_tax",
    "good_counterfactuals",
    "covariances",
    "patterns",
]


rule check_probit:
    """Check the names in the settings of Sun's model."""
    input:
        panel=PANEL,
        code=code("sun/estimate/check_probit"),
    output:
        checked=f"{DATA}/steps/check_probit.json",
    log:
        f"{LOGS}/{{dataset}}/check_probit.log",
    priority: 1
    conda:
        ENVIRONMENT
    params:
        specification=setting("probit_model"),
        tax=setting("probit_tax"),
        counterfactuals=setting("probit_counterfactuals"),
    script:
        "../../src/scripts/sun/estimate/check_probit.py"


rule probit_chain:
    """Run one chain. An interrupted job resumes from a checkpoint beside its output."""
    input:
        panel=PANEL,
        checked=f"{DATA}/steps/check_probit.json",
        code=code("sun/estimate/probit_chain"),
    output:
        draws=f"{DATA}/probit/chains/{{chain,[0-9]+}}.nc",
        state=f"{DATA}/probit/chains/{{chain,[0-9]+}}.state",
    log:
        f"{LOGS}/{{dataset}}/probit_chain-{{chain}}.log",
    conda:
        ENVIRONMENT
    params:
        specification=setting("probit_model"),
        length=chain_length("probit"),
        seed=SEED,
    script:
        "../../src/scripts/sun/estimate/probit_chain.py"


rule probit_predictions:
    """Predict shares, elasticities and the tax; extend the chains until all have converged; summarise."""
    input:
        panel=PANEL,
        states=[f"{DATA}/probit/chains/{chain}.state" for chain in range(SIZES["probit"]["chains"])],
        code=code("sun/estimate/probit_predictions"),
    output:
        **{name: f"{DATA}/probit/{name}.csv" for name in (*POSTERIOR_TABLES, "warnings")},
        posterior=f"{DATA}/probit/posterior.nc",
    log:
        f"{LOGS}/{{dataset}}/probit_predictions.log",
    conda:
        ENVIRONMENT
    threads: SIZES["probit"]["chains"]
    params:
        specification=setting("probit_model"),
        length=chain_length("probit", "extensions"),
        tax=setting("probit_tax"),
        counterfactuals=setting("probit_counterfactuals"),
        pass_through=setting("probit_pass_through"),
        seed=SEED,
    script:
        "../../src/scripts/sun/estimate/probit_predictions.py"


rule probit_alternative:
    """Estimate one of `probit_alternatives`, and score it on held-out choices."""
    input:
        panel=PANEL,
        code=code("sun/estimate/probit_alternative"),
    output:
        measures=f"{DATA}/probit/alternatives/{{model}}.parquet",
    log:
        f"{LOGS}/{{dataset}}/probit_alternative-{{model}}.log",
    conda:
        ENVIRONMENT
    params:
        specification=lambda wildcards: RUN.sources[wildcards.dataset].alternatives("probit")[wildcards.model],
        length=chain_length("probit", "extensions"),
        chains=SIZES["probit"]["chains"],
        seed=SEED,
    script:
        "../../src/scripts/sun/estimate/probit_alternative.py"


rule collect_alternatives:
    """Set the specifications side by side."""
    input:
        unpack(lambda wildcards: alternative_files(wildcards, "probit")),
        code=code("sun/estimate/collect_alternatives"),
    output:
        summary=f"{DATA}/probit/alternatives.csv",
    log:
        f"{LOGS}/{{dataset}}/collect_alternatives.log",
    conda:
        ENVIRONMENT
    script:
        "../../src/scripts/sun/estimate/collect_alternatives.py"


rule probit_alternatives:
    """Target: other specifications of Sun's model, side by side."""
    input:
        CATALOGUE.results("sun", "exhibits/sun_alternatives.html"),


rule probit:
    """Target: Sun's model, on the data and in the studies."""
    input:
        pages_of_target("sun"),
        CATALOGUE.answer_files("sun"),
