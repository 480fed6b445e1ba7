import yaml

from bundledemand.exhibits.table import Estimate, Table
from bundledemand.replication.scoreboard import entries, summary_table
from support import ROOT

ROWS = {"near": ["1.00"], "far": ["1.00"], "rounded": ["0.01"], "KELLOGG": ["-2"], "absent": ["1"], "blank": ["null"]}
PUBLISHED = {"wang_table_3": {"columns": ["a"], "note": "Known.", "panels": {"": ROWS}}}


def test_a_licensed_run_fills_in_the_comparisons(tmp_path):
    table = Table("Title", ["a"])
    for label, value in {"near": 1.04, "far": 1.06, "rounded": 0.014, "Kellogg Co": -2.0}.items():
        table.row(label, [value])
    table.write(tmp_path / "t.csv", "Made up.")
    scores = entries(PUBLISHED, {"wang_table_3": tmp_path / "t.csv"}, {})
    assert list(scores["status"]) == ["reproduced", "differs", "reproduced", "reproduced", "differs"]
    assert list(scores["reason"][[1, 4]]) == ["Known.", "Our table has no such cell."]
    assert list(summary_table(scores).frame()["value"].round(9)) == [3, 2, 6]


def test_a_study_is_judged_by_its_simulation_error(tmp_path):
    table = Table("Title", ["a", "b"])
    for panel, cells in {"Ours": [Estimate(0.2, 0.04), Estimate(0.2, 0.01)], "Paper": [0.14, 0.14]}.items():
        table.panel(panel)
        table.row("E11", cells)
    table.write(tmp_path / "t.csv", "Made up.")
    assert list(entries({}, {}, {"sun_table_3": tmp_path / "t.csv"})["status"]) == ["reproduced", "differs"]


def test_without_the_licensed_files_no_empirical_number_is_reproduced():
    published = yaml.load((ROOT / "config/published_iri.yaml").read_text(encoding="utf-8"), yaml.BaseLoader)
    scores = entries(published, {}, {})
    assert set(scores["status"]) == {"needs the licensed data"} and scores["published"].notna().all()


def test_a_scoreboard_may_have_nothing_to_score():
    assert summary_table(entries({}, {}, {})).frame().empty
