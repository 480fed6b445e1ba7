"""Table 3: price coefficients and nesting parameters."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import pandas as pd

from bundledemand.core.storage import notices_in
from bundledemand.core.whole_files import PathLike, read_record
from bundledemand.exhibits.cautions import Caution
from bundledemand.exhibits.names import NESTINGS, fit_name, subscript
from bundledemand.exhibits.table import Cell, Column, Table, estimate_at
from bundledemand.ponl.model.estimators import ESTIMATORS, RESTRICTED_FITS, restricted_name

# Least squares is shown beside the estimators, for comparison.
OLS = "ols"
FIT = ["estimator", "specification"]
NUMERALS = {"common": "(i)", "by_group": "(ii)", "by_group_producer": "(iii)"}
SYMBOLS = {"alpha": "α", "beta": "β", "lambda": "λ", "variance": "σ²", "mu": "μ"}
PANELS = {
    "alpha": "Price coefficients",
    "beta": "Characteristics",
    "lambda": "Nesting parameters",
    "variance": "Random coefficient",
    "mu": "Category nest (our extension)",
}
EFFECTS = {"product_group": "product × group", "store": "store", "period": "period", "none": "none"}


class FitColumn(NamedTuple):
    """The fit that a column shows."""

    estimator: str
    specification: str


def symbol_of(parameter: str) -> str:
    """`alpha[single]` reads as α, single."""
    symbol = SYMBOLS[parameter.partition("[")[0]]
    return f"{symbol}, {subscript(parameter)}" if subscript(parameter) else symbol


def fit_label(fit: PathLike) -> str:
    """How notes name the stored fit that the supply side uses."""
    record = read_record(fit)
    name = fit_name(record["estimator"], record["specification"]["nesting"])
    has_nest = record["specification"].get("category_nest", "none") != "none"
    if has_nest:
        name += " and our category nest, which is not in the paper"
    if "restricted" in record:
        name += ", restricted to λ ≤ 1" + (" and μ ≤ 1" if has_nest else "")
    return name


def table_3(
    estimates: pd.DataFrame,
    diagnostics: pd.DataFrame,
    warnings: pd.DataFrame,
    truth: Mapping[str, float] | None,
    chosen: str,
    tests: pd.DataFrame,
) -> Table:
    """The fits side by side, from the workflow's tables of the same names. The `chosen` estimator comes first.

    `tests` is `wald_tests`. Only the chosen estimator's restricted fits are shown.
    Least squares and robust intervals are for the first specification.
    """
    fitted = set(diagnostics["specification"])
    numerals = {name: numeral for name, numeral in NUMERALS.items() if name in fitted} or {"by_product": "by product"}
    shown = estimates[estimates["specification"].isin(numerals)]
    fits = _fits(shown, list(numerals), chosen)
    has_nest = (shown["parameter"] == "mu").any()
    columns: list[Column] = [(_heading(fit.estimator, has_nest), numerals[fit.specification]) for fit in fits]
    if truth:
        columns.append("Truth")
    table = Table("Table 3. Demand estimates: price coefficients and nesting parameters", columns)
    _add_parameters(table, shown, fits, truth)
    _add_robust_intervals(table, shown, fits, specification=next(iter(numerals)))
    _add_diagnostics(table, shown, diagnostics, fits)
    _add_tests(table, tests, fits)
    table.notes += _notes(diagnostics.iloc[0], fits)
    table.warnings += _cautions(warnings, numerals, chosen)
    return table


def _heading(estimator: str, has_nest: bool = False) -> str:
    if estimator == OLS:
        return "OLS"
    if estimator in RESTRICTED_FITS:
        return f"{_heading(RESTRICTED_FITS[estimator])}, {'λ, μ' if has_nest else 'λ'} ≤ 1"
    return ESTIMATORS[estimator].heading


def _fits(estimates: pd.DataFrame, specifications: Sequence[str], chosen: str) -> list[FitColumn]:
    estimators = dict.fromkeys([chosen, restricted_name(chosen), *ESTIMATORS])
    wanted = [FitColumn(estimator, name) for estimator in estimators for name in specifications]
    wanted.append(FitColumn(OLS, specifications[0]))
    present = set(estimates[FIT].itertuples(index=False, name=None))
    return [fit for fit in wanted if fit in present]


def _padded(cells: list[Cell], table: Table) -> list[Cell]:
    """With an empty cell for the truth, if the table has that column."""
    return cells + [None] * (len(table.columns) - len(cells))


def _add_parameters(
    table: Table, estimates: pd.DataFrame, fits: Sequence[FitColumn], truth: Mapping[str, float] | None
) -> None:
    indexed = estimates.set_index([*FIT, "parameter"])
    parameters = estimates["parameter"]
    for stem, heading in PANELS.items():
        table.panel(heading)
        for parameter in parameters[parameters.str.startswith(stem)].unique():
            cells: list[Cell] = [estimate_at(indexed, (*fit, parameter)) for fit in fits]
            if truth:
                cells.append(truth.get(parameter, truth.get(stem, 1 if stem == "mu" else 0)))
            table.row(symbol_of(parameter), cells)


def _add_robust_intervals(table: Table, estimates: pd.DataFrame, fits: Sequence[FitColumn], specification: str) -> None:
    table.panel("95% intervals that are robust to weak instruments")
    indexed = estimates.set_index([*FIT, "parameter"])
    parameters = [
        name for name in estimates["parameter"].unique() if name.startswith("alpha") or name in ("lambda", "mu")
    ]
    for parameter in parameters:
        for end in ("lower", "upper"):
            ends = indexed[f"robust_{end}"].dropna()
            cells = [ends.get((*fit, parameter)) if fit.specification == specification else None for fit in fits]
            table.row(f"{symbol_of(parameter)}: {end} end", _padded(cells, table))


def _add_diagnostics(
    table: Table, estimates: pd.DataFrame, diagnostics: pd.DataFrame, fits: Sequence[FitColumn]
) -> None:
    def add(label: str, values: pd.Series, digits: int, suffix: str = "") -> None:
        cells = [values.get(fit) if fit.estimator in ESTIMATORS else None for fit in fits]
        table.row(label, _padded(cells, table), digits, suffix)

    weakest = estimates.groupby(FIT)[["first_stage_f", "conditional_f"]].min()
    report = diagnostics.join(weakest, on=FIT).set_index(FIT)
    table.panel("Diagnostics")
    add("Observations", report["observations"], digits=0)
    add("Converged", report["converged"].map({True: "yes", False: "NO"}), digits=0)
    add("Lowest first-stage F", report["first_stage_f"], digits=1)
    add("Lowest conditional F", report["conditional_f"], digits=1)
    add("Over-identification, p-value", report["j_p_value"], digits=3)
    add("Single-unit test, p-value", report["single_unit_p_value"].dropna(), digits=3)
    add("Single units without a sale", 100 * report["unsold_or_unpriced_share"], digits=1, suffix="%")


def _add_tests(table: Table, tests: pd.DataFrame, fits: Sequence[FitColumn]) -> None:
    table.panel("Wald tests, p-value")
    for name, rows in tests.groupby("test", sort=False):
        p_values = rows.set_index(FIT)["p_value"]
        cells = [p_values.get(fit) for fit in fits]
        if any(cell is not None for cell in cells):
            table.row(str(name), _padded(cells, table))


def _notes(settings: pd.Series, fits: Sequence[FitColumn]) -> list[str]:
    cluster = settings["cluster"]
    errors = "robust" if cluster == "none" else f"clustered by {cluster.replace('_', ' × ')}"
    effects = ", ".join(EFFECTS[name] for name in settings["fixed_effects"].split("+"))
    has_nest = settings.get("category_nest", "none") != "none"
    if has_nest:
        effects = "market × group" + (", product × group" if "product_group" in settings["fixed_effects"] else "")
    notes = [
        "(i) One λ; (ii) one per household group; (iii) one per group and class of producers. Fixed effects: "
        f"{effects}. Standard errors are {errors} and, but for OLS, allow for the nest shares being estimated "
        "(equation 37)."
    ]
    if any(ESTIMATORS[fit.estimator].in_levels for fit in fits if fit.estimator in ESTIMATORS):
        notes.append(
            "The zero-robust estimator also uses unsold single units, and the all-offer estimator offers of every "
            "size; neither is in the paper."
        )
    if has_nest:
        notes.append(
            "The category nest is on. It is our extension, and the paper's model has μ = 1. An estimated μ comes from "
            "a second step, and its error allows for both."
        )
    return notes


def _cautions(warnings: pd.DataFrame, numerals: Mapping[str, str], chosen: str) -> list[Caution]:
    """One for each estimator and notice. The chosen estimator's come first, and fits without a column last."""
    ranked = warnings.assign(hidden=~warnings["specification"].isin(numerals), other=warnings["estimator"] != chosen)
    ranked = ranked.sort_values(["hidden", "other"])
    cautions = []
    for (estimator, _), rows in ranked.groupby(["estimator", "warning"], sort=False):
        specifications = [numerals.get(name) or f"with {NESTINGS[name]}" for name in rows["specification"]]
        cautions.append(Caution(notices_in(rows)[0], f"{_heading(estimator)} {', '.join(specifications)}"))
    return cautions
