"""Tables 3 to 14: estimates, elasticities, the merger, and the products."""

import operator
from collections.abc import Callable, Collection, Mapping

import pandas as pd

from bundledemand.exhibits.cautions import Caution, pointer
from bundledemand.exhibits.table import Cell, Estimate, Table

MODELS = {"iv_regression": "IV regression", "model_1": "Model I", "model_2": "Model II", "full": "Full model"}
PANELS = {
    "alpha": "Price coefficient",
    "pi": "Interactions with demographics",
    "beta": "Characteristics",
    "sigma": "Random coefficients, |σ|",
    "gamma": "Synergies γ",
}
# Each table's model, and its grouping of products.
ELASTICITIES = {4: ("full", "table_4"), 5: ("full", "table_5"), 6: ("full", "table_6"), 7: ("full", "producer")}
ELASTICITIES |= {number + 7: ("model_2", grouping) for number, (_, grouping) in ELASTICITIES.items()}
# The paper prints the coefficient on price, which is minus α. The sign of a σ has no meaning.
SHOWN: dict[str, Callable[[float], float]] = {"alpha": operator.neg, "sigma": abs}
POLICIES = {"merger": "Merger", "tax": "Tax", "mixed_bundling": "Merger with mixed bundling"}
MEASURES = {"surplus": "Consumer surplus", "profit": "Profit", "discount": "Discount on bundles"}


def table_3(
    estimates: pd.DataFrame, diagnostics: pd.DataFrame, warnings: pd.DataFrame, truth: Mapping[str, float] | None
) -> Table:
    table = Table("Table 3. Demand estimates", [*MODELS.values(), *["Truth"] * bool(truth)])
    found, extra = estimates.set_index(["model", "parameter"]), [None] * bool(truth)
    for stem, heading in PANELS.items():
        table.panel(heading)
        shown = SHOWN.get(stem, float)
        for name in estimates.loc[estimates["parameter"].str.startswith(stem), "parameter"].unique():
            rows = [found.loc[model, name] if (model, name) in found.index else None for model in MODELS]
            cells: list[Cell] = [
                None if row is None else Estimate(shown(row["estimate"]), row["std_error"]) for row in rows
            ]
            cells += [shown(truth.get(name, 0)) if ("full", name) in found.index else None] if truth else []
            table.row(name[len(stem) + 1 : -1] or "price", cells)
    table.panel("Diagnostics")
    report = diagnostics.set_index("model").loc[list(MODELS)]
    table.row("Converged", [*report["converged"].map({True: "yes", False: "NO"}), *extra])
    for label, column, digits in (
        ("Markets", "markets", 0),
        ("Bundles", "bundles", 0),
        ("Instruments", "instruments", 0),
        ("Micro moments", "micro_moments", 0),
        ("First-stage F, price", "first_stage_f", 1),
        ("GMM objective, on our scale", "objective", 2),
        ("J statistic", "j_statistic", 1),
        ("Its p-value", "j_p_value", 3),
    ):
        table.row(label, [*report[column], *extra], digits)
    table.notes.append(
        "GMM. The IV regression is a logit without synergies, with store and period effects where the data have them. "
        "Model I has no synergies, and Model II one for all bundles. A value without a standard error was fixed "
        "or is at a bound."
    )
    if estimates["parameter"].str.startswith("alpha[").any():
        table.notes.append("The price coefficient differs by category; the row price is that of the one not named.")
    # The full model's come first.
    table.warnings += [Caution(text, MODELS[model]) for model, text in warnings[::-1].itertuples(index=False)]
    return table


def _warnings(warnings: pd.DataFrame, models: Collection[str]) -> list[Caution]:
    return pointer("Table 3", warnings.loc[warnings["model"].isin(models), "warning"])


def elasticity_table(number: int, elasticities: pd.DataFrame, warnings: pd.DataFrame) -> Table:
    model, grouping = ELASTICITIES[number]
    rows = elasticities[elasticities["by"] == grouping]
    collections = list(rows.groupby(["category", "collection"], sort=False).groups)
    by = "producer" if grouping == "producer" else "characteristic"
    table = Table(f"Table {number}. Price elasticities by {by} ({MODELS[model]})", collections)
    for (category, collection), entries in rows.groupby(["category", "collection"], sort=False):
        table.panel(category)
        table.row(collection, [Estimate(*pair) for pair in entries[["elasticity", "std_error"]].to_numpy()])
    table.notes.append(
        "The percentage change in the row's total share as the column's prices rise by 1%, averaged over the markets "
        f"that have both. Standard errors are from {rows['draws'].max()} parametric bootstrap draws; "
        f"{rows['rejected'].iloc[0]:.1%} of draws had no demand and were drawn again."
    )
    table.warnings += _warnings(warnings, [model])
    return table


def table_8(changes: pd.DataFrame, warnings: pd.DataFrame) -> Table:
    categories = [measure for measure in changes["measure"].unique() if measure.startswith("price[")]
    measures = {measure: ("Price", measure[6:-1]) for measure in categories} | {
        key: ("", name) for key, name in MEASURES.items()
    }
    doubtful = sorted({name for names in changes["mostly_negative"].dropna() for name in names.split(", ") if name})
    title = f" (MOST COSTS ARE NEGATIVE: {', '.join(doubtful)})" * bool(doubtful)
    table = Table(f"Table 8. Merger simulation, and other policies{title}", list(measures.values()))
    for (policy, model), rows in changes.groupby(["scenario", "model"], sort=False):
        table.panel(f"{POLICIES[policy]}: {rows['description'].iloc[0]}")
        cells = {row.measure: Estimate(row.value, row.std_error) for row in rows.itertuples()}
        table.row(MODELS.get(model, "Truth"), [cells.get(measure) for measure in measures], 2, "%")
        if model == "full":
            for end, label in (("lower", "Its 95% interval, from"), ("upper", "to")):
                table.row(label, [rows.set_index("measure")[end].get(measure) for measure in measures], 2, "%")
        if unsolved := rows["markets"].iloc[0] - rows["solved"].iloc[0]:
            table.notes.append(
                f"{POLICIES[policy]}, {MODELS.get(model, 'truth')}: {unsolved:,} markets have no equilibrium and "
                "are left out."
            )
    negative = changes.groupby("model", sort=False)["negative_costs"].first()
    table.notes[:0] = [
        f"Percentage changes in means over {changes['markets'].max():,} markets, under Bertrand competition at "
        "the costs that "
        "observed prices imply. Negative costs: "
        f"{', '.join(f'{share:.0%} ({MODELS.get(model, model)})' for model, share in negative.items())}. "
        f"Standard errors are from {changes['draws'].max()} parametric draws, each solved in a sample of the markets."
    ]
    table.warnings += _warnings(warnings, changes["model"])
    return table


def product_table(number: int, shares: pd.DataFrame, attributes: list[str]) -> Table:
    """Table 9 lists the first category, and Table 10 the others."""
    first = shares["category"] == shares["category"].min()
    rows = shares[first if number == 9 else ~first]
    known = [name for name in attributes if name in rows and rows[name].notna().any()]
    table = Table(
        f"Table {number}. Products: {', '.join(sorted(rows['category'].unique())) or 'no further category'}",
        [*known, "Mean price", "Mean share (%)", "Markets"],
    )
    for (producer, product), sold in rows.groupby(["producer", "product"]):
        table.panel(producer)
        levels = [str(sold[name].iloc[0]) for name in known]
        table.row(
            product.split(": ", 1)[-1], [*levels, sold["price"].mean(), 100 * sold["share"].mean(), f"{len(sold):,}"], 2
        )
    return table
