"""The study of the category nest: the all-offer estimator with it and without it."""

import pandas as pd

from bundledemand.exhibits.table import Cell, Table

SERIES = {"with_nest": "With the nest", "without_nest": "Without it"}
MEASURES = {"mean": "Mean", "rmse": "RMSE", "coverage": "Coverage"}
# The label and the digits of each row.
ROWS = {
    "alpha[all]": ("α", 3),
    "lambda": ("λ", 3),
    "mu": ("μ", 3),
    "ban, % change in units": ("Ban: units (%)", 2),
    "merger, % change in units": ("Merger: units (%)", 2),
    "merger, compensating variation": ("Merger: CV", 4),
}


def study_table(summary: pd.DataFrame) -> Table:
    """A panel for each design and sample size."""
    columns = [(series, measure) for series in SERIES for measure in MEASURES]
    headers = [(SERIES[series], MEASURES[measure]) for series, measure in columns]
    table = Table("Thin samples: the category nest", ["Truth", *headers])
    for (mu, common_costs, trips), rows in summary.groupby(["mu", "common_costs", "trips"]):
        table.panel(f"μ = {mu:g}; common costs by {common_costs}; {trips:,.0f} trips per market")
        for parameter, (label, digits) in ROWS.items():
            found = rows[rows["parameter"] == parameter].set_index("estimator")
            cells: list[Cell] = [found[measure].dropna().get(series) for series, measure in columns]
            table.row(label, [found["truth"].max(), *cells], digits)
    fits = summary[summary["parameter"] == "lambda"]
    lost = (fits["attempted"] - fits["replications"]).sum()
    table.notes.append(
        f"The all-offer estimator, with {fits['attempted'].max()} replications in each panel; {lost} fits did not "
        "converge and are left out. Coverage is of 95% intervals. Policies start from smoothed shares, with λ and μ at "
        "most 1, and the truth is their effect at the true parameters and exact shares. Compensating variation (CV) is "
        "in dollars per trip. The category nest is our extension."
    )
    return table
