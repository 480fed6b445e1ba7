"""Tables 1, 2 and 15: the simulation studies, beside the published numbers."""

from collections.abc import Mapping, Sequence

import pandas as pd

from bundledemand.exhibits.table import Cell, Estimate, Table

TITLES = {1: "multi-category demand", 2: "supermarket competition"}
PRICES = {"Price, category 1": "price[one]", "Price, category 2": "price[two]"}
SURPLUS = {"Consumer surplus": "surplus"}
# Each table's experiments, and each experiment's heading and the measure under each label.
EXPERIMENTS = {1: ["merger", "tax"], 2: ["supermarket_merger", "mixed_bundling"]}
HEADINGS = {
    "merger": "Merger across categories; Γ = 2 and 5",
    "tax": "25-cent tax on category 1; Γ = 2 and 5",
    "supermarket_merger": "Supermarket merger; shopping cost Γ = −2 and −5",
    "mixed_bundling": "Nonlinear pricing; Γ = 2 and 5",
}
MEASURES = {
    "merger": PRICES | SURPLUS,
    "tax": {
        "Price, category 1": "price[one]",
        "Share, category 1": "share[one]",
        "Pass-through": "pass_through",
        "Price, category 2": "price[two]",
        "Share, category 2": "share[two]",
        **SURPLUS,
    },
    "supermarket_merger": PRICES | SURPLUS,
    "mixed_bundling": PRICES | {"Discount": "discount"} | SURPLUS | {"Profit": "profit"},
}
SIZES = {2: "Moderate", 5: "Large"}
MODELS = {"true": "true model", "estimated": "Γ = 0"}


def counterfactual_table(
    number: int, results: pd.DataFrame, published: Mapping[str, Mapping[str, Sequence[float]]]
) -> Table:
    """Table 1 or 2. `published` has, by panel and row, the paper's four columns."""
    keys = [(size, model) for size in SIZES for model in MODELS]
    columns = [(f"{SIZES[size]}, {MODELS[model]}", name) for size, model in keys for name in ("Ours", "Paper", "Diff.")]
    table = Table(f"Table {number}. Counterfactual simulations, {TITLES[number]} (%)", columns)
    found = results.assign(synergy=results["synergy"].abs()).set_index(["experiment", "measure", "synergy", "model"])
    for experiment in EXPERIMENTS[number]:
        heading = HEADINGS[experiment]
        table.panel(heading)
        for label, measure in MEASURES[experiment].items():
            cells: list[Cell] = []
            for key, theirs in zip(keys, published[heading][label], strict=True):
                ours = Estimate(*found.loc[(experiment, measure, *key), ["value", "std_error"]])
                cells += [ours, theirs, ours.value - theirs]
            table.row(label, cells, digits=2)
    own = results[results["experiment"].isin(EXPERIMENTS[number])].drop_duplicates(["experiment", "synergy", "model"])
    table.notes.append(
        f"Percentage changes in means over {own['markets'].iloc[0]:,} markets of Appendix J's design, with simulation "
        f"errors; {own['unsolved'].sum()} equilibria failed and are left out. 'Γ = 0' is estimated by instrumental "
        "variables with no synergy. The design as printed does not give the sizes in the paper, and nothing is "
        "tuned toward them."
    )
    return table


def table_15(times: pd.DataFrame) -> Table:
    columns = list(times.groupby(["model", "start"], sort=False).groups)
    headers = [(model.capitalize(), f"from {start}") for model, start in columns]
    table = Table("Table 15. Time to invert product-level shares (milliseconds)", headers)
    for algorithm, rows in times.groupby("algorithm", sort=False):
        table.panel(algorithm)
        for products, found in rows.groupby("products"):
            seconds = found.set_index(["model", "start"]).loc[columns, "seconds"]
            table.row(f"{products} products", list(1000 * seconds), digits=1)
    unsolved = (times["markets"] - times["solved"]).groupby([times["algorithm"], times["start"]]).sum()
    lost = [f"{algorithm} from {start}, {count}" for (algorithm, start), count in unsolved.items() if count]
    table.notes.append(
        f"Medians over {times['markets'].max()} markets, on the machine that made this table. Newton is this package's "
        "method; the others are SciPy's, with finite differences. Runs that stopped short of the solution are "
        f"included: {'; '.join(lost) or 'there were none'}."
    )
    return table


def coverage_table(summary: pd.DataFrame) -> Table:
    columns = ["True", "Bias", "RMSE", "Median error", "Coverage", "At an edge"]
    table = Table("Bias and coverage of the estimator from product shares", columns)
    for design, rows in summary.groupby("design", sort=False):
        table.panel(str(design))
        for parameter, symbol in (("alpha", "α"), ("sigma[price]", "σ"), ("gamma[common]", "γ")):
            for row in rows[rows["parameter"] == parameter].itertuples():
                bias = Estimate(row.bias, row.bias_error)
                cells = [row.truth, bias, row.rmse, row.median_error, row.coverage, row.at_edge]
                table.row(f"{symbol}, {row.estimator.lower()}", cells)
    table.notes.append(
        f"{summary['attempted'].max()} replications of two categories with three products each; "
        f"{summary['converged'].mean():.1%} of the fits converged. Coverage is that of the 95% intervals in all fits, "
        "those at an edge included. The micro moment is the share of 2,000 households that buy both categories."
    )
    return table
