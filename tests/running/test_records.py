"""Records, checksums and the plan, on a workflow of three jobs that copy files."""

import os
from dataclasses import replace
from pathlib import Path

import pytest

from bundledemand.running import checksums
from bundledemand.running.checksums import ALWAYS_READ, Checksums
from bundledemand.running.plan import MISSING, plan
from bundledemand.running.records import ALTERED, CHANGED, NO_RECORD, Recipe, Records

READ = Recipe("read", {}, {"unit": 1}, ["data/lines"], [], ["results/table"])
CHECK = Recipe("check", {}, {"names": ["a", "b"]}, ["results/table"], [], ["results/checked"])
FIT = Recipe(
    "fit",
    {"model": "a/b"},
    {"terms": {"x": 1, "y": float("nan")}},
    ["results/table"],
    ["results/checked"],
    ["results/fit"],
)


def run(recipes=(READ, CHECK, FIT), meanwhile=lambda recipe: None):
    """Each rule that ran, and the cause."""
    records = Records("results", ["data"])
    records.learn(recipes)
    causes = plan(recipes, records, ["results/fit"], [])
    records.watch(causes)
    for recipe in filter(causes.__contains__, recipes):
        meanwhile(recipe)
        Path(recipe.outputs[0]).write_text(Path(recipe.inputs[0]).read_text())
        records.write(recipe)
    return {recipe.rule: cause for recipe, cause in causes.items()}


@pytest.fixture(autouse=True)
def built(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for folder in ("data", "results"):
        Path(folder).mkdir()
    Path("data/lines").write_text("first")
    assert {cause.kind for cause in run().values()} == {MISSING}


def test_a_second_run_does_nothing():
    assert run() == {}


def test_new_content_of_the_same_size_and_date_reruns_all_and_is_named():
    status = Path("data/lines").stat()
    Path("data/lines").write_text("other")
    os.utime("data/lines", ns=(status.st_atime_ns, status.st_mtime_ns))
    causes = run()
    assert causes.keys() == {"read", "check", "fit"} and causes["read"] == (CHANGED, ["lines"])


def test_a_job_is_not_made_from_what_it_waits_for():
    assert run([READ, replace(CHECK, settings={"names": ["b"]}), FIT]) == {"check": (CHANGED, ["names"])}


def test_the_order_of_a_mapping_counts():
    reordered = replace(FIT, settings={"terms": {"y": float("nan"), "x": 1}})
    assert run([READ, CHECK, reordered]) == {"fit": (CHANGED, ["terms"])}


def test_a_deleted_file_is_made_only_when_a_job_needs_it():
    Path("results/table").unlink()
    assert run() == {}
    Path("results/fit").unlink()
    assert run() == {"fit": (MISSING, ["results/fit"]), "read": (MISSING, ["results/table"])}


def test_an_altered_output_and_a_damaged_record_are_made_again():
    Path("results/table").write_text("half")
    Path("results/records/check.job.json").write_text("{")
    assert run() == {"read": (ALTERED, ["results/table"]), "check": (NO_RECORD, ())}


def test_nothing_is_vouched_for_that_was_made_from_a_file_that_changed_during_the_run():
    Path("data/lines").write_text("second")
    run(meanwhile=lambda recipe: Path("data/lines").write_text("third"))
    Path("data/lines").write_text("second")
    assert run().keys() == {"read", "check", "fit"} and Path("results/fit").read_text() == "second"


def test_a_large_file_is_read_again_only_if_it_was_touched_or_on_demand(monkeypatch):
    large, store, read, reads = Path("data/large"), Path("results/large.json"), checksums._read, []
    monkeypatch.setattr(checksums, "_read", lambda path: reads.append(path) or read(path))

    def checksum(recheck=False):
        known = Checksums(store, Path("results"), recheck)
        found = known.of(str(large))
        known.save()
        return found

    large.write_bytes(b"a" * (ALWAYS_READ + 1))
    first, status = checksum(), large.stat()
    assert checksum() == first and len(reads) == 1
    assert checksum(recheck=True) == first and len(reads) == 2
    while large.stat().st_ctime_ns == status.st_ctime_ns:
        large.write_bytes(b"b" * (ALWAYS_READ + 1))
    os.utime(large, ns=(status.st_atime_ns, status.st_mtime_ns))
    assert checksum() != first
