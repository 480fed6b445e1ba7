"""Table 3: price coefficients and nesting parameters."""

from collections.abc import Mapping

import pandas as pd

from bundledemand.core.whole_files import PathLike, read_record
from bundledemand.exhibits.cautions import Caution
from bundledemand.exhibits.names import NESTINGS, fit_name
from bundledemand.exhibits.table import Cell, Estimate, Table

COLUMNS = {"common": "(i)", "by_group": "(ii)", "by_group_producer": "(iii)"}
NAMES = {"c2sls": "C2SLS", "zero_robust": "Zero-robust", "all_offers": "All offers"}
ESTIMATORS = NAMES | {f"{key}_restricted": f"{name}, λ ≤ 1" for key, name in NAMES.items()} | {"ols": "OLS"}
PANELS = {
    "alpha": ("α", "Price coefficients"),
    "beta": ("β", "Characteristics"),
    "lambda": ("λ", "Nesting parameters"),
    "variance": ("σ²", "Random coefficient"),
}
EFFECTS = {"product_group": "product × group", "store": "store", "period": "period", "none": "none"}


def symbol_of(parameter: str) -> str:
    stem, _, which = parameter.removesuffix("]").partition("[")
    return ", ".join(filter(None, [PANELS[stem][0], which]))


def fit_label(fit: PathLike) -> str:
    """How notes name the stored fit that the supply side uses."""
    record = read_record(fit)
    name = fit_name(record["estimator"], record["specification"]["nesting"])
    return name + ", restricted to λ ≤ 1" * ("restricted" in record)


def table_3(
    estimates: pd.DataFrame,
    diagnostics: pd.DataFrame,
    warnings: pd.DataFrame,
    truth: Mapping[str, float] | None,
    chosen: str = "c2sls",
) -> Table:
    """The arguments are the workflow's tables of the same names. The `chosen` estimator comes first.

    Only its restricted fits are shown. Least squares and robust intervals are for the first specification.
    """
    names = {name: number for name, number in COLUMNS.items() if name in set(diagnostics["specification"])}
    names = names or {"by_product": "by product"}
    present = set(zip(estimates["estimator"], estimates["specification"], strict=True))
    order = dict.fromkeys([chosen, f"{chosen}_restricted", *NAMES, "ols"])
    fits = [(estimator, name) for estimator in order for name in names if (estimator, name) in present]
    fits = [fit for fit in fits if fit[0] != "ols" or fit[1] == next(iter(names))]
    extra: list[str] = ["Truth"] if truth else []
    columns: list[str | tuple[str, str]] = [(ESTIMATORS[estimator], names[name]) for estimator, name in fits]
    table = Table("Table 3. Demand estimates: price coefficients and nesting parameters", [*columns, *extra])

    shown = estimates[estimates["specification"].isin(names)]
    found = shown.set_index(["estimator", "specification", "parameter"])
    for stem, (_, heading) in PANELS.items():
        table.panel(heading)
        for parameter in shown.loc[shown["parameter"].str.startswith(stem), "parameter"].unique():
            rows = [found.loc[(*fit, parameter)] if (*fit, parameter) in found.index else None for fit in fits]
            cells: list[Cell] = [None if row is None else Estimate(row["estimate"], row["std_error"]) for row in rows]
            cells += [truth.get(parameter, truth.get(stem, 0))] if truth else []
            table.row(symbol_of(parameter), cells)

    table.panel("95% intervals that are robust to weak instruments")
    for parameter in filter(lambda name: name.startswith("alpha") or name == "lambda", shown["parameter"].unique()):
        for end in ("lower", "upper"):
            ends = found[f"robust_{end}"].dropna()
            cells = [ends.get((*fit, parameter)) if fit[1] == next(iter(names)) else None for fit in fits]
            table.row(f"{symbol_of(parameter)}: {end} end", cells + [None] * len(extra))

    table.panel("Diagnostics")
    strength = shown.groupby(["estimator", "specification"])[["first_stage_f", "conditional_f"]].min()
    report = diagnostics.join(strength, on=["estimator", "specification"]).set_index(["estimator", "specification"])
    report = report.assign(
        converged=report["converged"].map({True: "yes", False: "NO"}), unsold=100 * report["unsold_or_unpriced_share"]
    )
    for label, column, digits, suffix in (
        ("Observations", "observations", 0, ""),
        ("Converged", "converged", 0, ""),
        ("Lowest first-stage F", "first_stage_f", 1, ""),
        ("Lowest conditional F", "conditional_f", 1, ""),
        ("Over-identification, p-value", "j_p_value", 3, ""),
        ("Single-unit test, p-value", "single_unit_p_value", 3, ""),
        ("Single units without a sale", "unsold", 1, "%"),
    ):
        values = report[column].dropna() if column == "single_unit_p_value" else report[column]
        table.row(
            label, [values.get(fit) if fit[0] in NAMES else None for fit in fits] + [None] * len(extra), digits, suffix
        )

    first = diagnostics.iloc[0]
    errors = "robust" if first["cluster"] == "none" else f"clustered by {first['cluster'].replace('_', ' × ')}"
    table.notes.append(
        "(i) One λ; (ii) one per household group; (iii) one per group and class of producers. Fixed effects: "
        f"{', '.join(EFFECTS[name] for name in first['fixed_effects'].split('+'))}. Standard errors are {errors} and, "
        "but for OLS, allow for the nest shares being estimated (equation 37)."
    )
    if any(estimator in ("zero_robust", "all_offers") for estimator, _ in fits):
        table.notes.append(
            "The zero-robust estimator also uses unsold single units, and the all-offer estimator offers of every "
            "size; neither is in the paper."
        )
    # The fits that only estimates.csv shows come last.
    ranked = warnings.assign(hidden=~warnings["specification"].isin(names), other=warnings["estimator"] != chosen)
    for (estimator, text), rows in ranked.sort_values(["hidden", "other"]).groupby(
        ["estimator", "warning"], sort=False
    ):
        fitted = (names.get(name) or f"with {NESTINGS[name]}" for name in rows["specification"])
        table.warnings.append(Caution(text, f"{ESTIMATORS[estimator]} {', '.join(fitted)}"))
    return table
