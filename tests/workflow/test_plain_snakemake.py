"""Snakemake's own commands, without ./run and without --cores; and the shape of the workflow."""

import html
import re
import runpy

import pytest
import yaml

from support import ROOT, copy_of_project, plain_snakemake, planned_rules

RELEASED = ROOT / "tests/stored/format_1"
SHARED_RULES = [
    path for path in (ROOT / "rules").rglob("*.smk") if path.parent.name != "data" or path.stem == "markets"
]


@pytest.mark.parametrize("option", ["--dag", "--rulegraph"])
def test_graphs_are_in_the_dot_language(tmp_path, option):
    graph = plain_snakemake(tmp_path, option).stdout
    assert graph.startswith("digraph") and all(f'label = "{rule}' in graph for rule in ("c2sls", "probit_chain", "all"))


def test_the_summary_lists_what_is_missing_and_every_released_output(tmp_path):
    rows = [line.split("\t") for line in plain_snakemake(tmp_path, "--summary").stdout.splitlines()]
    assert next(row for row in rows if row[0] == "results/report.html")[-2:] == ["missing", "update pending"]
    assert set((RELEASED / "outputs.txt").read_text().split()) <= {row[0] for row in rows}


def test_unlock_removes_a_killed_runs_lock(tmp_path):
    lock = tmp_path / ".snakemake/locks/0.output.lock"
    lock.parent.mkdir(parents=True)
    lock.write_text("results/report.html\n")
    plain_snakemake(tmp_path, "--unlock")
    assert not lock.exists()


@pytest.fixture(scope="module")
def rule_names(tmp_path_factory):
    listing = plain_snakemake(tmp_path_factory.mktemp("rules"), "--list-rules").stdout
    return {line.split()[0] for line in listing.splitlines() if line}


def test_every_released_rule_keeps_its_name(rule_names):
    released = (RELEASED / "rules.txt").read_text().split()
    assert len(released) > 100 and set(released) <= rule_names


def test_the_cluster_profile_names_real_rules_and_all_that_take_threads_or_come_in_chunks(rule_names):
    profile = yaml.safe_load((ROOT / "config/slurm/config.yaml").read_text())
    assert {*profile["set-threads"], *profile["set-resources"]} <= rule_names
    text = "".join(path.read_text() for path in (ROOT / "rules").rglob("*.smk"))
    bodies = dict(re.findall(r"^rule (\w+):\n((?:    .*\n)+)", text, re.M))
    threaded = {name for name, body in bodies.items() if "\n    threads:" in body}
    chunked = {name for name, body in bodies.items() if re.search(r"\.log\b", body) and "{{draws}}" in body}
    assert len(threaded) > 5 and threaded <= set(profile["set-threads"])
    assert len(chunked) > 5 and chunked <= set(profile["set-resources"])


def test_a_mistake_in_the_settings_is_one_line(tmp_path):
    done = plain_snakemake(tmp_path, "--dag", "--config", "scael=paper", check=False)
    assert done.returncode == 1 and done.stderr.splitlines()[-1] == "Unknown setting 'scael'. Did you mean 'scale'?"


def test_each_rule_tracks_the_script_that_it_runs_and_every_script_is_run():
    used = set()
    for path in (ROOT / "rules").rglob("*.smk"):
        for tracked, run in re.findall(r'code\("([\w/]+)"(?:(?!code\().)*?script:\s+"(.*?)"', path.read_text(), re.S):
            assert (path.parent / run).resolve() == ROOT / "src/scripts" / f"{tracked}.py"
            used.add(f"{tracked}.py")
    listed = re.findall(r'": \(\s*"(\w+)",', (ROOT / "rules/iaria_wang/exhibits.smk").read_text())
    used |= {f"iaria_wang/exhibits/{name}.py" for name in listed}
    assert used == {str(path.relative_to(ROOT / "src/scripts")) for path in (ROOT / "src/scripts").rglob("*.py")}


def test_shared_rules_name_no_dataset():
    names = "|".join(yaml.safe_load((ROOT / "config/datasets.yaml").read_text(encoding="utf-8")))
    assert len(SHARED_RULES) > 10
    assert [path.name for path in SHARED_RULES if re.search(rf"""["'/|]({names})["'/|]""", path.read_text())] == []


def test_one_entry_adds_a_source_for_the_models_that_it_can_serve(tmp_path):
    root = copy_of_project(tmp_path / "project")
    with (root / "config/datasets.yaml").open("a", encoding="utf-8") as file:
        file.write(
            "copy:\n  source: {title: A copy, label: Ours., reader: iri, needs_data_dir: true, files: *iri_files,\n"
            "    supplies: [lines, shelf_prices, cities]}\n  iri_years: [8]\n"
        )
    (tmp_path / "data").mkdir()
    planned = planned_rules(tmp_path, "estimate", "probit", "--config", "datasets=copy", "data_dir=data", root=root)
    assert {"iri_sales", "c2sls", "summarise_probit"} <= planned and not planned & {"probit_chain", "simulate_iri"}


def test_the_manuals_picture_is_of_the_real_graph():
    _, edges = runpy.run_path(str(ROOT / "docs/stages.py"))["stage_graph"]()
    titles = re.findall("<title>(.*?)</title>", html.unescape((ROOT / "docs/stages.svg").read_text(encoding="utf-8")))
    assert ("Data", "Sun: estimates") in edges
    assert {tuple(title.split("->")) for title in titles if "->" in title} == edges
