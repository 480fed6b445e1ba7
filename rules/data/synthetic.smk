# Simulated files in IRI's layout, and their true values. The rules of iri.smk read them.


rule simulate_iri:
    """Write soft-drink files from a known PONL."""
    input:
        code=code("data/synthetic/simulate_iri"),
    output:
        raw=directory(f"{RESULTS}/synthetic/raw"),
        parameters=f"{RESULTS}/synthetic/truth/parameters.json",
        synergies=f"{RESULTS}/synthetic/truth/synergies.parquet",
        sugar=f"{RESULTS}/synthetic/truth/added_sugar.csv",
    log:
        f"{LOGS}/synthetic/simulate_iri.log",
    priority: 1
    conda:
        ENVIRONMENT
    params:
        sizes=SIZES["soft_drinks"],
        seed=SEED,
    script:
        "../../src/scripts/data/synthetic/simulate_iri.py"


rule simulate_breakfast:
    """Write cereal and milk files from a known bundle model."""
    input:
        code=code("data/synthetic/simulate_breakfast"),
    output:
        raw=directory(f"{RESULTS}/synthetic/raw_breakfast"),
        truth=f"{RESULTS}/synthetic/truth/breakfast.json",
    log:
        f"{LOGS}/synthetic/simulate_breakfast.log",
    priority: 1
    conda:
        ENVIRONMENT
    params:
        sizes=SIZES["breakfast"],
        seed=SEED,
    script:
        "../../src/scripts/data/synthetic/simulate_breakfast.py"


rule simulate_snacks:
    """Write drinks and snacks files from a known bundle probit."""
    input:
        code=code("data/synthetic/simulate_snacks"),
    output:
        raw=directory(f"{RESULTS}/synthetic/raw_snacks"),
        truth=f"{RESULTS}/synthetic/truth/snacks.json",
    log:
        f"{LOGS}/synthetic/simulate_snacks.log",
    priority: 1
    conda:
        ENVIRONMENT
    params:
        households=SIZES["snacks"]["households"],
        seed=SEED,
    script:
        "../../src/scripts/data/synthetic/simulate_snacks.py"
