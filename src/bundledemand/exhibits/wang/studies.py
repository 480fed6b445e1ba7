"""Tables 1, 2 and 15: the simulation studies, beside the published numbers."""

from collections.abc import Mapping, Sequence

import pandas as pd

from bundledemand.exhibits.table import Cell, Estimate, Table

TITLES = {1: "multi-category demand", 2: "supermarket competition"}
PRICES = [("Price, category 1", "price[one]"), ("Price, category 2", "price[two]")]
SURPLUS = [("Consumer surplus", "surplus")]
PANELS: dict[int, dict[str, tuple[str, list[tuple[str, str]]]]] = {
    1: {
        "merger": ("Merger across categories; Γ = 2 and 5", PRICES + SURPLUS),
        "tax": (
            "25-cent tax on category 1; Γ = 2 and 5",
            [
                PRICES[0],
                ("Share, category 1", "share[one]"),
                ("Pass-through", "pass_through"),
                PRICES[1],
                ("Share, category 2", "share[two]"),
                *SURPLUS,
            ],
        ),
    },
    2: {
        "supermarket_merger": ("Supermarket merger; shopping cost Γ = −2 and −5", PRICES + SURPLUS),
        "mixed_bundling": (
            "Nonlinear pricing; Γ = 2 and 5",
            [*PRICES, ("Discount", "discount"), *SURPLUS, ("Profit", "profit")],
        ),
    },
}
SIZES = {2: "Moderate", 5: "Large"}
MODELS = {"true": "true model", "estimated": "Γ = 0"}


def counterfactual_table(
    number: int, results: pd.DataFrame, published: Mapping[str, Mapping[str, Sequence[float]]]
) -> Table:
    """`published` has, by panel and row, the paper's four columns."""
    keys = [(size, model) for size in SIZES for model in MODELS]
    columns = [(f"{SIZES[size]}, {MODELS[model]}", name) for size, model in keys for name in ("Ours", "Paper", "Diff.")]
    table = Table(f"Table {number}. Counterfactual simulations, {TITLES[number]} (%)", columns)
    found = results.assign(synergy=results["synergy"].abs()).set_index(["experiment", "measure", "synergy", "model"])
    for experiment, (heading, rows) in PANELS[number].items():
        table.panel(heading)
        for label, measure in rows:
            cells: list[Cell] = []
            for key, theirs in zip(keys, published[heading][label], strict=True):
                ours = Estimate(*found.loc[(experiment, measure, *key), ["value", "std_error"]])
                cells += [ours, theirs, ours.value - theirs]
            table.row(label, cells, 2)
    own = results[results["experiment"].isin(PANELS[number])].drop_duplicates(["experiment", "synergy", "model"])
    table.notes.append(
        f"Percentage changes in means over {own['markets'].iloc[0]:,} markets of Appendix J's design, with simulation "
        f"errors; {own['unsolved'].sum()} equilibria failed and are left out. 'Γ = 0' is estimated by instrumental "
        "variables with no synergy. The design as printed does not give the sizes in the paper, and nothing is "
        "tuned toward them."
    )
    return table


def table_15(times: pd.DataFrame) -> Table:
    columns = list(times.groupby(["model", "start"], sort=False).groups)
    table = Table(
        "Table 15. Time to invert product-level shares (milliseconds)",
        [(model.capitalize(), f"from {start}") for model, start in columns],
    )
    for algorithm, rows in times.groupby("algorithm", sort=False):
        table.panel(algorithm)
        for products, found in rows.groupby("products"):
            table.row(
                f"{products} products", list(1000 * found.set_index(["model", "start"]).loc[columns, "seconds"]), 1
            )
    failed = times[times["solved"] < times["markets"]].assign(lost=lambda rows: rows["markets"] - rows["solved"])
    lost = [
        f"{algorithm} from {start}, {count}"
        for (algorithm, start), count in failed.groupby(["algorithm", "start"])["lost"].sum().items()
    ]
    table.notes.append(
        f"Medians over {times['markets'].max()} markets, on the machine that made this table. Newton is this package's "
        "method; the others are SciPy's, with finite differences. Runs that stopped short of the solution are "
        "included: "
        f"{'; '.join(lost) or 'there were none'}."
    )
    return table


def coverage_table(summary: pd.DataFrame) -> Table:
    columns = {"truth": "True", "bias": "Bias", "rmse": "RMSE", "median_error": "Median error", "coverage": "Coverage"}
    columns["at_edge"] = "At an edge"
    table = Table("Bias and coverage of the estimator from product shares", list(columns.values()))
    for design, rows in summary.groupby("design", sort=False):
        table.panel(str(design))
        for parameter, symbol in (("alpha", "α"), ("sigma[price]", "σ"), ("gamma[common]", "γ")):
            for _, row in rows[rows["parameter"] == parameter].iterrows():
                cells = [Estimate(row["bias"], row["bias_error"]) if name == "bias" else row[name] for name in columns]
                table.row(f"{symbol}, {row['estimator'].lower()}", cells)
    table.notes.append(
        f"{summary['attempted'].max()} replications of two categories with three products each; "
        f"{summary['converged'].mean():.1%} of the fits converged. Coverage is that of the 95% intervals in all fits, "
        "those at an edge included. The micro moment is the share of 2,000 households that buy both categories."
    )
    return table
