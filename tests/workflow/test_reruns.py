"""After any edit, a run gives the results of the present data and settings, and repeats no job that it need not."""

import os
import random
import shutil
import subprocess
import sys

import pandas as pd
import pytest

from bundledemand import Fit, MarketTables, Posterior
from editing import CHAIN, POLICY, RECEIPT_SETTINGS, WANGS_FIT, Study, differences, write_receipts
from support import EXAMPLE, ROOT, environment, plain_snakemake

FIT, CHECK = "own/ponl/fits/all_offers-common.json", "own/probit/coefficients.csv"


@pytest.fixture(scope="module")
def first_run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("in_place")
    study = Study(folder, write_receipts(folder / "data"), RECEIPT_SETTINGS, [POLICY, WANGS_FIT, CHECK])
    study.run()
    return study


@pytest.fixture(scope="module")
def built(first_run, tmp_path_factory):
    """A copy of the first run, with its dates, which no test edits."""
    folder = tmp_path_factory.mktemp("built")
    shutil.copytree(first_run.folder, folder, dirs_exist_ok=True)
    return Study(folder, folder / "data", first_run.settings, first_run.targets)


@pytest.fixture(scope="module")
def in_place(first_run, built):
    """Once it is copied, the first run's folder is edited again and again, with its `.snakemake` and its dates."""
    return first_run


@pytest.fixture
def study(built, tmp_path):
    return built.copy_to(tmp_path)


def change_in_volume(study, scenario):
    summary = pd.read_csv(study.results / POLICY).set_index(["scenario", "measure", "group"])
    return summary.loc[(scenario, "volume_percent", "(all)"), "total"]


def alpha_of(study):
    return Fit.read(study.results / FIT, MarketTables.read(study.results / "own/markets")).parameters["alpha[all]"]


def doubled_prices(study):
    study.edit_table("lines", lambda lines: lines.assign(spend=2 * lines["spend"]))
    study.edit_table("shelf", lambda shelf: shelf.assign(price=2 * shelf["price"]))


def test_a_higher_tax_is_solved_and_told_without_a_new_fit(in_place):
    before, fitted = change_in_volume(in_place, "tax"), (in_place.results / FIT).stat().st_mtime_ns
    in_place.settings["scenarios"] = in_place.settings["scenarios"] | {"tax": {"unit_tax": 0.5}}
    console = in_place.run(POLICY)
    after = change_in_volume(in_place, "tax")
    assert after < before - 1 and (in_place.results / FIT).stat().st_mtime_ns == fitted
    assert f"% and volume bought by −{-after:.1f}%" in console


def test_an_edited_model_of_wangs_is_fitted(in_place):
    before = in_place.record(WANGS_FIT)
    in_place.settings["complements_model"] = in_place.settings["complements_model"] | {
        "fixed_effects": ["product", "period"]
    }
    in_place.run(WANGS_FIT)
    after = in_place.record(WANGS_FIT)
    assert after["specification"]["fixed_effects"] == ["product", "period"]
    assert after["parameters"]["alpha"] != before["parameters"]["alpha"]


def test_an_edited_model_of_suns_gets_new_chains(in_place):
    before = Posterior.read(in_place.results / CHAIN).summary()
    in_place.settings["probit_model"] = in_place.settings["probit_model"] | {"common": ["price"]}
    in_place.run(CHAIN)
    # Two goods now share one coefficient.
    assert len(Posterior.read(in_place.results / CHAIN).summary()) == len(before) - 1


def test_doubled_prices_in_files_of_an_earlier_date_halve_alpha(in_place):
    before = alpha_of(in_place)
    doubled_prices(in_place)
    console = in_place.run(FIT)
    assert alpha_of(in_place) == pytest.approx(before / 2, rel=1e-6)
    # The policies are still those of the old prices, so they are neither quoted nor vouched for.
    manifest = in_place.record("manifest.json")
    assert FIT in manifest["outputs"] and POLICY not in manifest["outputs"] and POLICY in manifest["out_of_date"]
    assert "volume bought" not in console and "out_of_date" in console


def test_a_moved_folder_is_rebuilt_for_another_period_by_plain_snakemake_too(built, tmp_path):
    moved = Study(tmp_path, built.data, built.settings | {"period_weeks": 8}, ["prepare"])
    shutil.copytree(built.results, moved.results)
    plain_snakemake(tmp_path, *moved.arguments(), "--cores", 2)
    before, after = (pd.read_parquet(one.results / "own/markets/markets.parquet") for one in (built, moved))
    assert after["period"].nunique() == before["period"].nunique() / 2


def test_a_copy_with_new_dates_and_no_intermediates_has_nothing_to_do(study):
    shutil.rmtree(study.results / "own/scanner")
    shutil.rmtree(study.results / "own/steps")
    assert study.run().startswith("Nothing to be done")


def test_a_change_to_what_is_only_checked_refits_nothing(study):
    study.settings |= {"complements_merger": ["North", "South"], "probit_tax": {"water": 0.1}}
    assert study.planned() == {"check_complements", "check_probit", "probit_predictions"}


def test_a_forced_rule_runs_with_all_that_is_made_from_it(study):
    planned = study.planned(*study.targets, "--forcerun", "all_offers")
    assert planned == {"all_offers", "solve_scenarios"}


def edits(study, rng):
    """Edits of every kind. Those that change no result say so by returning False."""

    def setting(key, *values):
        def edit():
            study.settings[key] = rng.choice([value for value in values if value != study.settings.get(key)])

        return edit

    def part_of(key, field, *values):
        return lambda: study.settings.update({key: study.settings[key] | {field: rng.choice(values)}})

    def drop_lines():
        study.edit_table("lines", lambda lines: lines[lines["trip"] % 29 != rng.randrange(29)])

    def remove_or_restore_shelf():
        shelf, away = study.data / "shelf.csv", study.data / "shelf.away"
        shelf.rename(away) if shelf.exists() else away.rename(shelf)

    def redate():
        for path in [*study.data.iterdir(), *study.results.rglob("*.parquet")]:
            os.utime(path, (date := rng.uniform(1e9, 4e9), date))
        return False

    def delete_some():
        for path in rng.sample(sorted((study.results / "own").rglob("*.*")), 6):
            path.unlink()
        return False

    def move():
        folder = study.folder.with_name(f"moved {rng.randrange(10**6)}")
        shutil.rmtree(study.folder / ".snakemake", ignore_errors=True)
        study.folder.rename(folder)
        study.folder, study.data, study.results = folder, folder / "data", folder / "results"
        return False

    def damage():
        (study.results / POLICY).write_text("scenario\n")
        return False

    return [
        setting("period_weeks", 4, 8),
        setting("instruments", ["offer_price", "price_index"], ["offer_price", "price_index", "own_price"]),
        setting("allocation", "equal"),
        part_of("scenarios", "tax", {"unit_tax": 0.1}, {"unit_tax": 0.3}),
        part_of("complements_model", "steps", 2),
        part_of("probit_model", "common", ["price"]),
        drop_lines,
        remove_or_restore_shelf,
        redate,
        delete_some,
        move,
        damage,
    ]


@pytest.mark.long
def test_after_random_edits_the_tables_are_those_of_a_run_in_an_empty_folder(built, tmp_path):
    rng = random.Random(int(os.environ.get("EDITS_SEED", 0)))
    study = built.copy_to(tmp_path / "study")
    waiting, expected = rng.sample(edits(study, rng), 12), built.tables()
    at_a_time = int(os.environ.get("EDITS_AT_A_TIME", 3))
    for first in range(0, len(waiting), at_a_time):
        if [edit for edit in waiting[first : first + at_a_time] if edit() is not False]:
            earlier, expected = expected, study.tables_of_a_fresh_run()
            assert expected != earlier
        study.run()
        assert differences(study, expected) == []


@pytest.mark.long
def test_an_untested_snakemake_is_left_as_it_is_and_gives_no_stale_result(tmp_path):
    shutil.copytree(EXAMPLE, tmp_path / "data")
    study = Study(tmp_path, tmp_path / "data", {"datasets": ["own"]}, ["prepare"])
    program = "import snakemake.cli; snakemake.__version__ = '9.99.0'; snakemake.cli.main()"
    command = [sys.executable, "-c", program, *study.arguments(), "--snakefile", ROOT / "Snakefile", "--cores", "1"]

    def run():
        done = subprocess.run(command, cwd=tmp_path, env=environment(), capture_output=True, text=True, check=True)
        return done.stderr, pd.read_parquet(study.results / "own/markets/prices.parquet")["price"]

    said, before = run()
    assert "Snakemake 9.99.0 was not tested" in said and not list(study.results.glob("records/*.job.json"))
    study.edit_table("prices", lambda prices: prices.assign(price=2 * prices["price"]))
    assert run()[1].equals(2 * before)
    assert "Nothing to be done" in run()[0]
