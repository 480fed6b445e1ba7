import shutil

import numpy as np
import pandas as pd
import pytest

from support import EXAMPLE, expected, snakemake

KEYS = {
    "estimates": ["estimator", "specification", "parameter"],
    "costs": ["market", "product", "units"],
    "elasticities": ["market", "group", "quantity", "prices"],
    "equilibria": ["scenario", "market", "product", "units"],
    "outcomes": ["scenario", "market", "group"],
}
CHANGES = "extra_scenarios: {dearer: {linear: North, cost_change: 0.1}}\nspecifications: [common, by_group]\n"


def run_own(folder, *targets, chunk=2, cores=2):
    (folder / "mine.yaml").write_text(CHANGES + f"sizes: {{bootstrap: {{draws: 4, chunk: {chunk}}}}}\n")
    settings = ["datasets=own", "data_dir=Jo's data", "results_dir=my results", "merger=North,South"]
    return snakemake(folder, *targets, "--configfile", "mine.yaml", "--config", *settings, cores=cores)


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    folder = tmp_path_factory.mktemp("own")
    shutil.copytree(EXAMPLE, folder / "Jo's data")
    run_own(folder, "estimate", "counterfactuals", "bootstrap", "my results/own/exhibits/iaria_wang_table_8.csv")
    return folder


@pytest.mark.parametrize("name", KEYS)
def test_market_tables_give_the_reference_results(built, name):
    wanted = expected(name).set_index(KEYS[name])
    ours = pd.read_csv(built / f"my results/own/ponl/{name}.csv").set_index(KEYS[name])
    np.testing.assert_allclose(ours.loc[wanted.index, wanted.columns], wanted, rtol=0, atol=1e-7)
    assert {path.name for path in built.iterdir()} == {"Jo's data", "my results", "mine.yaml", ".snakemake"}


def test_a_scenario_from_the_config_reaches_table_8_with_errors(built):
    cells = pd.read_csv(built / "my results/own/exhibits/iaria_wang_table_8.csv").query(
        "column == 'dearer' and row == 'Units'"
    )
    assert cells["value"].item() < 0 < cells["std_error"].item()


@pytest.mark.long
def test_the_bootstrap_resumes_and_does_not_depend_on_chunks_or_cores(built):
    folder = built / "my results/own/ponl/bootstrap"
    before = {path: path.read_bytes() for path in folder.glob("*.csv")}
    synergies = pd.read_csv(folder / "synergies.csv")
    assert (synergies["synergy_lower"] < synergies["synergy_upper"]).all()
    assert (abs(synergies["synergy"] - synergies["synergy_lower"]) < 0.1 + 20 * synergies["synergy_std_error"]).all()

    for path in [*folder.glob("chunks/2-3-*"), folder / "summary.csv"]:
        path.unlink()
    assert run_own(built, "bootstrap", "--verbose").stdout.count("localrule bootstrap_chunk") == 1
    run_own(built, "bootstrap", chunk=3, cores=1)
    assert (folder / "chunks/3-3-log.parquet").exists()
    assert {path: path.read_bytes() for path in before} == before


def test_an_incomplete_iri_folder_is_explained_without_a_traceback(tmp_path):
    (tmp_path / "iri").mkdir()
    done = snakemake(tmp_path, "prepare", "--config", "datasets=iri", "data_dir=iri", check=False)
    assert done.returncode != 0 and "Traceback" not in done.stdout
    assert "carbbev_groc_1635_1686" in done.stdout and "prod11_carbbev.xlsx" in done.stdout


def test_a_misspelt_setting_stops_the_run(tmp_path):
    done = snakemake(tmp_path, "--config", "scael=paper", check=False)
    assert done.returncode != 0 and "Did you mean 'scale'?" in done.stdout and "Traceback" not in done.stdout


@pytest.mark.long
def test_resampling_estimates_again(built, example_fit):
    """The two bootstraps estimate the same spread, so that of four draws is within a factor of ten of the errors."""
    chunk = "my results/own/ponl/bootstrap/chunks/0-3-log.parquet"
    settings = ["datasets=own", "data_dir=Jo's data", "results_dir=my results", "merger=North,South"]
    options = [chunk, "--configfile", "mine.yaml", "--config", *settings, "bootstrap_method=resample"]
    snakemake(built, *options)
    draws = pd.read_parquet(built / chunk)
    spread = draws[example_fit.parameters.index].std() / example_fit.estimates["std_error"]
    assert set(draws["method"]) == {"resample"} and spread.between(0.1, 10).all()
