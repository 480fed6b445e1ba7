"""The terms of a probit's equations: which column of the panel enters which equation, with which coefficient."""

from itertools import combinations
from typing import NamedTuple

from bundledemand.core.errors import InputError, suggestion
from bundledemand.markets.panel import Panel
from bundledemand.probit.specification import ProbitSpecification
from bundledemand.reading.text import column_name

CONSTANT = "constant"


class ProbitTerm(NamedTuple):
    """The number of an equation, a column of the panel, and the name of the coefficient on it."""

    equation: int
    column: str
    coefficient: str


def list_terms(panel: Panel, specification: ProbitSpecification) -> list[ProbitTerm]:
    """Those of the goods' utilities, of the pairs' bundle effects, and of any price equations, in that order."""
    equations = [("utility", good, ["price", CONSTANT, *specification.covariates]) for good in panel.goods]
    for pair in combinations(panel.goods, 2):
        equations.append(("bundle", "+".join(pair), [CONSTANT, *specification.pair_covariates]))
    if specification.endogenous:
        regressors = [CONSTANT, *specification.covariates, *instrument_names(panel, specification)]
        equations += [("price", good, regressors) for good in panel.goods]

    terms = []
    for number, (block, owner, variables) in enumerate(equations):
        for variable in variables:
            is_common = block != "price" and variable in specification.common
            coefficient = f"{block}[{'all' if is_common else owner}, {variable}]"
            terms.append(ProbitTerm(number, _column_for(panel, variable, owner), coefficient))
    return terms


def instrument_names(panel: Panel, specification: ProbitSpecification) -> list[str]:
    """Those that are listed, or else the columns that start with `instrument`, without their goods' names."""
    names = specification.instruments
    if names is None:
        names = [_without_good(column, panel.goods) for column in panel.table if column.startswith("instrument")]
    if not names:
        raise InputError(
            f"{panel.file}: endogenous prices need instruments. Start their columns' names with `instrument`, "
            "or, in probit_model, list them as instruments or set endogenous to false."
        )
    return list(dict.fromkeys(names))


def _without_good(column: str, goods: list[str]) -> str:
    # One good's name may end in another's, as `diet_cola` does in `cola`.
    for good in sorted(goods, key=len, reverse=True):
        if column.endswith(f"_{good}"):
            return column.removesuffix(f"_{good}")
    return column


def _column_for(panel: Panel, variable: str, owner: str) -> str:
    """The column that holds a variable for one good or pair."""
    if variable == CONSTANT:
        return CONSTANT
    for column in map(column_name, (f"{variable}_{owner}", variable)):
        if column in panel.table:
            return column
    hint = suggestion(variable, panel.table.columns)
    raise InputError(f"{panel.file}: there is no column '{variable}' or '{variable}_{owner}'. {hint}")
