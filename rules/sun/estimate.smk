# The chains of Sun's model, and what they predict.

CHAIN_LENGTH = ["sweeps", "burn_in", "thin"]
POSTERIOR_TABLES = [
    "coefficients",
    "error_covariance",
    "good_elasticity",
    "bundle_elasticity",
    "good_tax",
    "bundle_tax",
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
    script:
        "../../src/scripts/sun/estimate/check_probit.py"


rule probit_chain:
    """Run one chain. An interrupted job resumes from a checkpoint beside its output."""
    input:
        panel=PANEL,
        checked=ancient(f"{DATA}/steps/check_probit.json"),
        code=code("sun/estimate/probit_chain"),
    output:
        draws=f"{DATA}/probit/chains/{{chain,[0-9]+}}.nc",
    log:
        f"{LOGS}/{{dataset}}/probit_chain-{{chain}}.log",
    conda:
        ENVIRONMENT
    params:
        specification=setting("probit_model"),
        length={key: SIZES["probit"][key] for key in CHAIN_LENGTH},
        seed=SEED,
    script:
        "../../src/scripts/sun/estimate/probit_chain.py"


rule probit_predictions:
    """Join the chains; predict shares, elasticities and the tax; summarise and check convergence."""
    input:
        panel=PANEL,
        chains=[f"{DATA}/probit/chains/{chain}.nc" for chain in range(SIZES["probit"]["chains"])],
        flows=CATALOGUE.flows("sun"),
        code=code("sun/estimate/probit_predictions"),
    output:
        **{name: f"{DATA}/probit/{name}.csv" for name in (*POSTERIOR_TABLES, "warnings")},
        posterior=f"{DATA}/probit/posterior.nc",
    log:
        f"{LOGS}/{{dataset}}/probit_predictions.log",
    conda:
        ENVIRONMENT
    threads: THREADS
    params:
        specification=setting("probit_model"),
        tax=setting("probit_tax"),
        seed=SEED,
    script:
        "../../src/scripts/sun/estimate/probit_predictions.py"


rule probit:
    """Target: Sun's model, on the data and in the studies."""
    input:
        CATALOGUE.pages("sun"),
        CATALOGUE.answer_files("sun"),
