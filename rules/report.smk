# What spans the papers: the main results, the scoreboard, the report and the booklet.

from bundledemand.running.catalogue import LEADING, described

# Sun's quick study has smaller samples than the paper's, so its errors cannot be compared.
AT_PAPER_SCALE = SETTINGS["scale"] == "paper"
SCORED_TRIALS = RESULTS if AT_PAPER_SCALE else KEPT / "paper"
SCORED_DATA = [source.folder for source in RUN.chosen if source.has("published_results")]
MODEL_FOLDERS = {"iaria_wang": "ponl", "wang": "complements", "sun": "probit"}
# Asked for by name, the comparison is made even where the report would leave it out.
COMPARED = CATALOGUE.compared("iaria_wang") or CATALOGUE.sources("iaria_wang")


rule policies_compared:
    """Set the policies of the run's datasets side by side, each with its verdict."""
    input:
        results=CATALOGUE.answer_files("iaria_wang", COMPARED),
        code=code("report/policies_compared"),
    output:
        exhibit("policies_compared"),
        table=f"{RESULTS}/exhibits/policies_compared.csv",
    log:
        f"{LOGS}/policies_compared.log",
    conda:
        ENVIRONMENT
    params:
        answers=[described("iaria_wang", source) for source in COMPARED],
    script:
        "../src/scripts/report/policies_compared.py"


rule main_results:
    """Pick a few results from each paper's tables."""
    input:
        ponl=CATALOGUE.results("iaria_wang", "exhibits/iaria_wang_table_3.csv", "exhibits/iaria_wang_totals.csv"),
        wang=CATALOGUE.results("wang", "exhibits/wang_table_3.csv"),
        sun=CATALOGUE.results("sun", "exhibits/sun_table_9.csv"),
        warnings=[CATALOGUE.results(paper, f"{folder}/warnings.csv") for paper, folder in MODEL_FOLDERS.items()],
        code=code("report/main_results"),
    output:
        exhibit("main_results"),
    log:
        f"{LOGS}/main_results.log",
    conda:
        ENVIRONMENT
    params:
        label="as each heading says. Only results on iri data can be compared with the papers'.",
        titles={source.name: source.title for source in RUN.chosen},
    script:
        "../src/scripts/report/main_results.py"


rule scoreboard:
    """Set every published number beside ours."""
    input:
        published=ROOT / "config" / "published_iri.yaml",
        licensed=[path for path in CATALOGUE.tables() if any(map(Path(path).is_relative_to, SCORED_DATA))],
        wang=expand(f"{RESULTS}/exhibits/wang_table_{{number}}.csv", number=[1, 2]),
        sun=expand(f"{SCORED_TRIALS}/exhibits/sun_table_{{number}}.csv", number=[3, 4]),
        code=code("report/scoreboard"),
    output:
        exhibit("scoreboard"),
        entries=f"{RESULTS}/scoreboard.csv",
    log:
        f"{LOGS}/scoreboard.log",
    conda:
        ENVIRONMENT
    params:
        label="The papers, and bundledemand's simulation studies"
        + ("." if AT_PAPER_SCALE else "; Sun's are the kept run."),
    script:
        "../src/scripts/report/scoreboard.py"


rule report_page:
    """Put the answers and all exhibits on one offline page."""
    input:
        leading=CATALOGUE.pages("overview", [LEADING]),
        pages=[CATALOGUE.pages(paper) for paper in CATALOGUE.papers],
        results=[CATALOGUE.answer_files(paper) for paper in CATALOGUE.papers],
        template=multiext(str(PACKAGE / "exhibits" / "report"), ".html.j2", ".css", ".js"),
        code=code("report/report_page"),
    output:
        page=f"{RESULTS}/report.html",
    log:
        f"{LOGS}/report_page.log",
    conda:
        ENVIRONMENT
    params:
        chapters=CATALOGUE.chapters(),
        answers=CATALOGUE.answers(),
        scale=SETTINGS["scale"],
        seed=SEED,
    script:
        "../src/scripts/report/report_page.py"


rule exhibits:
    """Target: tables, figures and the report."""
    input:
        rules.report_page.output,


rule pdf:
    """Target: all tables in `tables.pdf`; needs pdflatex."""
    input:
        tables=CATALOGUE.tables(".tex"),
        code=code("report/pdf"),
    output:
        pdf=f"{RESULTS}/tables.pdf",
    log:
        f"{LOGS}/pdf.log",
    conda:
        ENVIRONMENT
    params:
        chapters=CATALOGUE.chapters(),
    script:
        "../src/scripts/report/pdf.py"
