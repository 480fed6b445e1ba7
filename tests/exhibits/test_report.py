import re
import shutil

import pytest

from bundledemand.exhibits.answer import Answer
from bundledemand.exhibits.booklet import write_booklet
from bundledemand.exhibits.report import render_report
from bundledemand.exhibits.table import Table


def answer(title, paper="wang", simulated=False):
    return Answer(paper, title, f"The files of {title}.", simulated, [f"What {title} says."])


def links_and_targets(page):
    return re.findall(r'href="#([^"]*)"', page), re.findall(r' id="([^"]*)"', page)


@pytest.fixture
def pages(tmp_path):
    Table("Table 3", ["a"]).write(tmp_path / "table_3.csv", "Made up.")
    return [str(tmp_path / "table_3.html")]


def test_each_real_dataset_opens_the_report_and_links_to_its_own_exhibits(pages):
    titles = ["Stores, north", "Stores (north)"]
    answers = [*map(answer, titles), answer("Made up", simulated=True)]
    page = render_report(answers, {"Wang": dict.fromkeys(titles, pages)}, "quick", 1)
    assert all(f"<h2>{title}</h2>" in page for title in titles) and "What Made up says" not in page
    sections = re.findall(r'<h3 id="([^"]*)">', page)
    assert re.findall(r'href="#([^"]*)">See the exhibits', page) == sections and len(set(sections)) == 2


def test_absent_and_empty_chapters_leave_no_heading_and_no_dead_link(pages):
    chapters = {"All papers": {}, "Wang": {"Mine": pages, "Simulation studies": []}, "Sun": {"Mine": []}}
    page = render_report([answer("Mine"), answer("Mine", "sun"), answer("Mine", "iaria_wang")], chapters, "quick", 1)
    links, targets = links_and_targets(page)
    assert set(links) <= set(targets) and page.count("See the exhibits") == 1
    assert "All papers" not in page and "Simulation studies" not in page and ">Sun<" not in page
    assert links_and_targets(render_report([], {}, "quick", 1))[0] == ["answer"]


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_a_booklet_without_tables_is_still_written(tmp_path):
    write_booklet({"Wang: Simulation studies": []}, tmp_path / "tables.pdf")
    assert (tmp_path / "tables.pdf").read_bytes().startswith(b"%PDF")
