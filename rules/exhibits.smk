# Iaria and Wang's tables and figures, and the report.


rule iaria_wang_figure_1:
    """The nests of the nested logit and of the PONL."""
    input:
        code=code("iaria_wang_figure_1"),
    output:
        figure(f"{RESULTS}/exhibits/iaria_wang_figure_1"),
    log:
        f"{LOGS}/iaria_wang_figure_1.log",
    conda:
        ENVIRONMENT
    script:
        "../src/scripts/iaria_wang_figure_1.py"


rule iaria_wang_table_1:
    """Descriptive statistics."""
    input:
        markets=MARKET_TABLES,
        trips=if_scanner(f"{DATA}/steps/trips.parquet"),
        lines=if_scanner(f"{DATA}/scanner/lines.parquet"),
        code=code("iaria_wang_table_1"),
    output:
        table(f"{DATA}/exhibits/iaria_wang_table_1"),
    log:
        f"{LOGS}/{{dataset}}/iaria_wang_table_1.log",
    conda:
        ENVIRONMENT
    params:
        label=setting("label"),
    script:
        "../src/scripts/iaria_wang_table_1.py"


rule iaria_wang_figure_2:
    """Units per purchase, by group."""
    input:
        markets=MARKET_TABLES,
        code=code("iaria_wang_figure_2"),
    output:
        figure(f"{DATA}/exhibits/iaria_wang_figure_2"),
    log:
        f"{LOGS}/{{dataset}}/iaria_wang_figure_2.log",
    conda:
        ENVIRONMENT
    params:
        label=setting("label"),
    script:
        "../src/scripts/iaria_wang_figure_2.py"


rule iaria_wang_table_2:
    """Quantity discounts in store sales."""
    input:
        markets=f"{DATA}/markets/markets.parquet",
        sales=sales_files,
        code=code("iaria_wang_table_2"),
    output:
        table(f"{DATA}/exhibits/iaria_wang_table_2"),
    log:
        f"{LOGS}/{{dataset}}/iaria_wang_table_2.log",
    conda:
        ENVIRONMENT
    params:
        label=setting("label"),
    script:
        "../src/scripts/iaria_wang_table_2.py"


rule iaria_wang_table_3:
    """Demand estimates."""
    input:
        estimates=f"{DATA}/ponl/estimates.csv",
        diagnostics=f"{DATA}/ponl/diagnostics.csv",
        warnings=f"{DATA}/ponl/warnings.csv",
        truth=truth("parameters.json"),
        code=code("iaria_wang_table_3"),
    output:
        table(f"{DATA}/exhibits/iaria_wang_table_3"),
    log:
        f"{LOGS}/{{dataset}}/iaria_wang_table_3.log",
    conda:
        ENVIRONMENT
    params:
        label=setting("label"),
        estimator=setting("estimator"),
    script:
        "../src/scripts/iaria_wang_table_3.py"


rule iaria_wang_figure_3:
    """Synergies by bundle size."""
    input:
        synergies=f"{DATA}/ponl/synergies.csv",
        truth=truth("synergies.parquet"),
        fit=chosen_fit,
        code=code("iaria_wang_figure_3"),
    output:
        figure(f"{DATA}/exhibits/iaria_wang_figure_3"),
    log:
        f"{LOGS}/{{dataset}}/iaria_wang_figure_3.log",
    conda:
        ENVIRONMENT
    params:
        label=setting("label"),
        fit=fit_name,
    script:
        "../src/scripts/iaria_wang_figure_3.py"


rule iaria_wang_table_9:
    """Synergies on bundle variety."""
    input:
        markets=f"{DATA}/markets/markets.parquet",
        synergies=f"{DATA}/ponl/synergies.csv",
        truth=truth("synergies.parquet"),
        fit=chosen_fit,
        code=code("iaria_wang_table_9"),
    output:
        table(f"{DATA}/exhibits/iaria_wang_table_9"),
    log:
        f"{LOGS}/{{dataset}}/iaria_wang_table_9.log",
    conda:
        ENVIRONMENT
    params:
        label=setting("label"),
        fit=fit_name,
    script:
        "../src/scripts/iaria_wang_table_9.py"


rule sample_flow:
    """What each step drops, and why."""
    input:
        stages=flow_files,
        later=[f"{DATA}/flow/estimation.parquet"],
        code=code("sample_flow"),
    output:
        table(f"{DATA}/exhibits/sample_flow"),
    log:
        f"{LOGS}/{{dataset}}/sample_flow.log",
    conda:
        ENVIRONMENT
    params:
        label=setting("label"),
    script:
        "../src/scripts/sample_flow.py"


rule main_results:
    """Pick a few results from each paper's tables."""
    input:
        tables=[
            *expand(f"{DATA}/exhibits/iaria_wang_table_{{number}}.csv", dataset=DATASETS, number=[3, 6, 7]),
            *expand(f"{DATA}/exhibits/wang_table_3.csv", dataset=SHARE_DATASETS),
            *expand(f"{DATA}/exhibits/sun_table_9.csv", dataset=PANEL_DATASETS),
        ],
        warnings=WARNINGS,
        code=code("main_results"),
    output:
        table(f"{RESULTS}/exhibits/main_results"),
    log:
        f"{LOGS}/main_results.log",
    conda:
        ENVIRONMENT
    params:
        label="as each heading says. Only results on iri data can be compared with the papers'.",
    script:
        "../src/scripts/main_results.py"


rule report_page:
    """Put all exhibits on one offline page."""
    input:
        fragments=[path for paths in report_sections().values() for path in paths],
        warnings=[*WARNINGS, *expand(f"{DATA}/ponl/validation_warnings.csv", dataset=DATASETS)],
        template=PACKAGE / "exhibits" / "report.html.j2",
        code=code("report_page"),
    output:
        page=f"{RESULTS}/report.html",
    log:
        f"{LOGS}/report_page.log",
    conda:
        ENVIRONMENT
    params:
        sections=lambda wildcards: report_sections(),
        datasets=SETTINGS["datasets"],
        scale=SETTINGS["scale"],
        seed=SETTINGS["seed"],
    script:
        "../src/scripts/report_page.py"


rule exhibits:
    """Target: tables, figures and the report."""
    input:
        rules.report_page.output,


rule pdf:
    """Target: all tables in `tables.pdf`; needs pdflatex."""
    input:
        tables=lambda wildcards: report_tables(".tex"),
        code=code("pdf"),
    output:
        pdf=f"{RESULTS}/tables.pdf",
    log:
        f"{LOGS}/pdf.log",
    conda:
        ENVIRONMENT
    params:
        sections=lambda wildcards: report_sections(),
    script:
        "../src/scripts/pdf.py"
