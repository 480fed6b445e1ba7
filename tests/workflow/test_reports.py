"""One model on one dataset, as far as the report: what the console says, and the page in a browser."""

import re
import shutil

import pandas as pd
import pytest
import yaml
from playwright.sync_api import sync_playwright

from support import EXAMPLE, ROOT, plain_snakemake, snakemake

CONFIG = f"""
datasets: own
data_dir: {EXAMPLE}
specifications: [common, by_group_producer]
variants: {{Low margin: {{margin: 0.15}}}}
sizes: {{bootstrap: {{draws: 4, chunk: 4}}}}
"""
CATALOGUE = yaml.safe_load((ROOT / "config/exhibits.yaml").read_text(encoding="utf-8"))
PAGES = [
    f"results/own/exhibits/{name}.html"
    for name, entry in CATALOGUE["iaria_wang"]["data"].items()
    if "needs" not in entry
]
BROWSER = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
VISIBLE = "node => { const box = node.getBoundingClientRect(); return box.top >= 0 && box.bottom <= innerHeight }"
UNCOVERED = """node => {
    const box = node.getBoundingClientRect();
    return document.elementFromPoint(box.left + 5, box.top + 5) === node;
}"""


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    (folder / "mine.yaml").write_text(CONFIG, encoding="utf-8")
    return folder, snakemake(folder, "--configfile", "mine.yaml").stdout


def test_the_console_is_short_and_quotes_the_results(built, example_fit):
    folder, console = built
    assert len(console.splitlines()) <= 40 and "src/" not in console and "\x1b" not in console
    assert "Iaria and Wang: policies done" in console
    assert f"α is {example_fit.parameters['alpha[single]']:.3f}" in console
    ban = pd.read_csv(folder / "results/own/ponl/policy_summary.csv").set_index(["scenario", "measure", "group"])
    assert f"units bought by −{-ban.loc[('linear', 'units_percent', '(all)'), 'total']:.1f}% (95% interval" in console
    assert "repeated under 1 variant of its choices" in console and "It keeps its sign." in console
    assert "The answer under other choices" in (folder / "results/report.html").read_text(encoding="utf-8")
    assert console.splitlines()[-1] == "Report: results/report.html"
    assert not (folder / "results/montecarlo").exists()
    assert any("rule c2sls:" in log.read_text() for log in folder.glob(".snakemake/log/*.log"))


def test_snakemakes_own_report_has_captions_and_categories(built):
    plain_snakemake(built[0], *PAGES, "--report", "snakemake.html", "--configfile", "mine.yaml")
    page = (built[0] / "snakemake.html").read_text(encoding="utf-8")
    for text in ("Iaria and Wang", "Your data", "Table 3", "Marginal costs.", "Data: Supplied by the user."):
        assert text in page


@pytest.fixture(scope="module")
def browser():
    if not BROWSER:
        pytest.skip("needs Chromium or Chrome")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=BROWSER)


@pytest.fixture(params=[(1280, 800), (375, 667)], ids=["desktop", "phone"])
def page(request, built, browser):
    width, height = request.param
    page = browser.new_context(viewport={"width": width, "height": height}, offline=True).new_page()
    requests, errors = [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("pageerror", lambda error: errors.append(error))
    page.goto(address := (built[0] / "results/report.html").as_uri())
    yield page
    assert [url for url in requests if not url.startswith("data:")] == [address] and not errors


def test_the_report_opens_with_the_answer_and_fits_the_screen(page):
    assert page.locator(".answer img").first.evaluate(VISIBLE)
    assert "A ban on quantity discounts changes units bought by" in page.locator(".answer").first.inner_text()
    assert re.match("Use with care|Do not rely|The diagnostics raise no", page.locator(".verdict").first.inner_text())
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")


def test_the_contents_stay_in_view_and_lead_to_each_exhibit(page):
    assert page.evaluate("[...document.links].every(link => document.getElementById(link.hash.slice(1)))")
    page.evaluate("scrollTo(0, document.body.scrollHeight)")
    for text in ("Your data", "Table 7."):
        if page.locator("nav summary").is_visible():
            assert page.locator("nav summary").evaluate(VISIBLE)
            page.locator("nav summary").click()
        page.locator("nav a", has_text=text).first.click()
    heading = page.locator("h4", has_text="Table 7.")
    assert heading.evaluate(UNCOVERED)
    assert page.locator("nav a[aria-current]", has_text="Table 7.").text_content()


def test_names_are_readable_and_warnings_stand_once_beside_their_exhibit(page):
    page.evaluate("document.querySelectorAll('code').forEach(node => node.remove())")
    assert re.findall(r"\b[a-z]+_[a-z_]+\b", page.locator("main").text_content()) == []
    table = page.locator("section", has=page.locator("h4", has_text="Table 3. Demand"))
    assert (
        table.inner_text().count("Weak instruments") == page.locator("main").inner_text().count("Weak instruments") == 1
    )
    assert table.text_content().count("Weak instruments") > 1
