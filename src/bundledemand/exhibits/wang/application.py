"""Tables 3 to 14: estimates, elasticities, the merger, and the products."""

import operator
from collections.abc import Callable, Collection, Mapping

import pandas as pd

from bundledemand.core.notices import Notice
from bundledemand.core.storage import notices_in
from bundledemand.exhibits.cautions import Caution, cautions_by_model, pointer
from bundledemand.exhibits.names import subscript
from bundledemand.exhibits.table import Cell, Estimate, Table, estimate_at
from bundledemand.supply.interface import price_notices

MODELS = {"iv_regression": "IV regression", "model_1": "Model I", "model_2": "Model II", "full": "Full model"}
PANELS = {
    "alpha": "Price coefficient",
    "pi": "Interactions with demographics",
    "beta": "Characteristics",
    "sigma": "Random coefficients, |σ|",
    "cholesky": "Below the diagonal of their Cholesky factor",
    "gamma": "Synergies γ",
}
# Each table's model, and its grouping of products.
ELASTICITIES = {
    4: ("full", "table_4"),
    5: ("full", "table_5"),
    6: ("full", "table_6"),
    7: ("full", "producer"),
    11: ("model_2", "table_4"),
    12: ("model_2", "table_5"),
    13: ("model_2", "table_6"),
    14: ("model_2", "producer"),
}
# Each diagnostic's label, column and digits.
DIAGNOSTICS = [
    ("Markets", "markets", 0),
    ("Bundles", "bundles", 0),
    ("Instruments", "instruments", 0),
    ("Micro moments", "micro_moments", 0),
    ("First-stage F, price", "first_stage_f", 1),
    ("GMM objective, on our scale", "objective", 2),
    ("J statistic", "j_statistic", 1),
    ("Its p-value", "j_p_value", 3),
]
# The paper prints the coefficient on price, which is minus α. The sign of a σ has no meaning.
SHOWN: dict[str, Callable[[float], float]] = {"alpha": operator.neg, "sigma": abs}
POLICIES = {"merger": "Merger", "tax": "Tax", "mixed_bundling": "Merger with mixed bundling"}
MEASURES = {"surplus": "Consumer surplus", "profit": "Profit", "discount": "Discount on bundles"}


def table_3(
    estimates: pd.DataFrame, diagnostics: pd.DataFrame, warnings: pd.DataFrame, truth: Mapping[str, float] | None
) -> Table:
    """The four models side by side, from the workflow's tables of the same names."""
    columns = list(MODELS.values())
    no_truth: list[Cell] = []
    if truth:
        columns.append("Truth")
        no_truth.append(None)
    table = Table("Table 3. Demand estimates", columns)
    for stem, heading in PANELS.items():
        table.panel(heading)
        _add_parameters(table, estimates[estimates["parameter"].str.startswith(stem)], SHOWN.get(stem, float), truth)
    table.panel("Diagnostics")
    report = diagnostics.set_index("model").loc[list(MODELS)]
    table.row("Converged", [*report["converged"].map({True: "yes", False: "NO"}), *no_truth])
    for label, column, digits in DIAGNOSTICS:
        table.row(label, [*report[column], *no_truth], digits)
    table.notes.append(
        "GMM. The IV regression is a logit without synergies, with store and period effects where the data have them. "
        "Model I has no synergies, and Model II one for all bundles. A value without a standard error was fixed "
        "or is at a bound."
    )
    if estimates["parameter"].str.startswith("alpha[").any():
        table.notes.append("The price coefficient differs by category; the row price is that of the one not named.")
    # The full model's come first.
    table.warnings += cautions_by_model(warnings[::-1], MODELS)
    return table


def _add_parameters(
    table: Table, estimates: pd.DataFrame, shown: Callable[[float], float], truth: Mapping[str, float] | None
) -> None:
    """A row for each parameter, whose value the table gives as `shown`. The truth is that of the full model."""
    indexed = estimates.assign(estimate=estimates["estimate"].map(shown)).set_index(["model", "parameter"])
    for name in estimates["parameter"].unique():
        cells: list[Cell] = [estimate_at(indexed, (model, name)) for model in MODELS]
        if truth:
            cells.append(shown(truth.get(name, 0)) if ("full", name) in indexed.index else None)
        table.row(subscript(name) or "price", cells)


def _see_table_3(warnings: pd.DataFrame, models: Collection[str]) -> list[Caution]:
    return pointer("Table 3", notices_in(warnings[warnings["model"].isin(models)]))


def elasticity_table(number: int, elasticities: pd.DataFrame, warnings: pd.DataFrame) -> Table:
    """One of the tables in `ELASTICITIES`."""
    model, grouping = ELASTICITIES[number]
    rows = elasticities[elasticities["by"] == grouping]
    collections = rows.groupby(["category", "collection"], sort=False)
    by = "producer" if grouping == "producer" else "characteristic"
    table = Table(f"Table {number}. Price elasticities by {by} ({MODELS[model]})", list(collections.groups))
    for (category, collection), entries in collections:
        table.panel(category)
        table.row(collection, list(map(Estimate, entries["elasticity"], entries["std_error"])))
    table.notes.append(
        "The percentage change in the row's total share as the column's prices rise by 1%, averaged over the markets "
        f"that have both. Standard errors are from {rows['draws'].max()} parametric bootstrap draws; "
        f"{rows['rejected'].iloc[0]:.1%} of draws had no demand and were drawn again."
    )
    table.warnings += _see_table_3(warnings, [model])
    return table


def table_8(changes: pd.DataFrame, warnings: pd.DataFrame) -> Table:
    """A panel for each policy, with a row for each model."""
    prices = [measure for measure in changes["measure"].unique() if measure.startswith("price[")]
    headers = {measure: ("Price", subscript(measure)) for measure in prices}
    headers |= {measure: ("", name) for measure, name in MEASURES.items()}
    table = Table(_policy_title(changes), list(headers.values()), notes=[_policy_note(changes)])
    table.notes += changes["conduct"].dropna().unique().tolist()
    for (policy, model), rows in changes.groupby(["scenario", "model"], sort=False):
        title = POLICIES.get(policy, policy)
        table.panel(f"{title}: {rows['description'].iloc[0]}")
        cells = {row.measure: Estimate(row.value, row.std_error) for row in rows.itertuples()}
        table.row(MODELS.get(model, "Truth"), [cells.get(measure) for measure in headers], digits=2, suffix="%")
        if model == "full":
            for end, label in (("lower", "Its 95% interval, from"), ("upper", "to")):
                ends = rows.set_index("measure")[end]
                table.row(label, [ends.get(measure) for measure in headers], digits=2, suffix="%")
        unsolved = rows["markets"].iloc[0] - rows["solved"].iloc[0]
        if unsolved:
            table.notes.append(
                f"{title}, {MODELS.get(model, 'truth')}: {unsolved:,} markets have no equilibrium and are left out."
            )
        table.warnings += [Caution(notice, MODELS.get(model, "Truth")) for notice in odd_prices(rows)]
    table.warnings += _see_table_3(warnings, changes["model"])
    return table


def odd_prices(changes: pd.DataFrame) -> list[Notice]:
    """The notices that one model's policies lead to negative prices, or to some far outside the observed ones."""
    counts = changes.drop_duplicates("scenario").set_index("scenario")
    counts = counts.reindex(columns=["with_negative_prices", "with_far_prices", "solved"], fill_value=0)
    notices = []
    for policy, negative, far, solved in counts.itertuples():
        notices += price_notices(POLICIES.get(policy, policy), negative, far, solved)
    return notices


def _policy_title(changes: pd.DataFrame) -> str:
    title = "Table 8. Merger simulation, and other policies"
    doubtful = {name for names in changes["mostly_negative"].dropna() for name in names.split(", ") if name}
    return f"{title} (MOST COSTS ARE NEGATIVE: {', '.join(sorted(doubtful))})" if doubtful else title


def _policy_note(changes: pd.DataFrame) -> str:
    negative = changes.groupby("model", sort=False)["negative_costs"].first()
    shares = ", ".join(f"{share:.0%} ({MODELS.get(model, model)})" for model, share in negative.items())
    return (
        f"Percentage changes in means over {changes['markets'].max():,} markets, under Bertrand competition at "
        f"the costs that observed prices imply. Negative costs: {shares}. "
        f"Standard errors are from {changes['draws'].max()} parametric draws, each solved in a sample of the markets."
    )


def product_table(number: int, shares: pd.DataFrame, attributes: list[str]) -> Table:
    """The products: Table 9 lists those of the first category, and Table 10 the others."""
    in_first = shares["category"] == shares["category"].min()
    rows = shares[in_first if number == 9 else ~in_first]
    known = [name for name in attributes if name in rows and rows[name].notna().any()]
    categories = ", ".join(sorted(rows["category"].unique())) or "no further category"
    table = Table(f"Table {number}. Products: {categories}", [*known, "Mean price", "Mean share (%)", "Markets"])
    for (producer, product), sold in rows.groupby(["producer", "product"]):
        table.panel(producer)
        label = product.split(": ", 1)[-1]
        levels = [str(sold[name].iloc[0]) for name in known]
        table.row(label, [*levels, sold["price"].mean(), 100 * sold["share"].mean(), f"{len(sold):,}"], digits=2)
    return table
