"""The terms of a probit's equations: which column of the panel enters which equation, with which coefficient."""

from collections.abc import Sequence
from itertools import combinations, product
from typing import NamedTuple

from bundledemand.core.errors import InputError, suggestion
from bundledemand.markets.panel import Panel
from bundledemand.probit.specification import ProbitSpecification
from bundledemand.reading.text import column_name

CONSTANT = "constant"
# The variable that `common_shocks.py` adds.
CONTROL = "common_shock"


class ProbitTerm(NamedTuple):
    """The number of an equation, a column of the panel, and the name of the coefficient on it."""

    equation: int
    column: str
    coefficient: str


class _Regression(NamedTuple):
    """Its kind, the `label` in its coefficients' names, the good or pair whose columns it takes, and its variables."""

    block: str
    label: str
    owner: str
    variables: list[str]


class FirstStage(NamedTuple):
    """An endogenous regressor: its `variable`, its `column`, and the `good` that it belongs to, unless all share it."""

    variable: str
    column: str
    good: str | None

    @property
    def label(self) -> str:
        """A price's equation goes by its good, and any other by its column."""
        return self.good if self.variable == "price" and self.good else self.column


def first_stages(panel: Panel, specification: ProbitSpecification) -> list[FirstStage]:
    """The endogenous regressors, with prices first."""
    candidates = {}
    for variable in ["price", *specification.covariates]:
        for good in panel.goods:
            column = column_for(panel, variable, good)
            candidates[column] = FirstStage(variable, column, None if column == column_name(variable) else good)
    if isinstance(specification.endogenous, Sequence):
        wanted = [column_name(name) for name in specification.endogenous]
    else:
        wanted = ["price"] if specification.endogenous else []
    known = {*candidates, *(column_name(stage.variable) for stage in candidates.values())}
    if unknown := [name for name in wanted if name not in known]:
        raise InputError(f"endogenous: no utility has the variable '{unknown[0]}'. {suggestion(unknown[0], known)}")
    return [stage for stage in candidates.values() if {stage.column, column_name(stage.variable)} & set(wanted)]


def utility_columns(panel: Panel, specification: ProbitSpecification) -> dict[str, list[str]]:
    """The columns that each variable of the utilities and bundle effects stands for. A column stands for itself."""
    pairs = ["+".join(pair) for pair in combinations(panel.goods, 2)]
    found: dict[str, dict[str, None]] = {}
    for variables, owners in (
        (["price", *specification.covariates], panel.goods),
        (specification.pair_covariates, pairs),
    ):
        for variable, owner in product(variables, owners):
            column = column_for(panel, variable, owner)
            found.setdefault(column_name(variable), {})[column] = None
            found.setdefault(column, {})[column] = None
    return {name: list(columns) for name, columns in found.items()}


def list_terms(panel: Panel, specification: ProbitSpecification) -> list[ProbitTerm]:
    """Those of the goods' utilities, of the pairs' bundle effects, and of any first stages, in that order.

    Every first stage has the same regressors. A covariate that is endogenous for any good is not among them.
    """
    control = [] if specification.common_shocks is None else [CONTROL]
    of_utility = ["price", CONSTANT, *specification.covariates, *control]
    equations = [_Regression("utility", good, good, of_utility) for good in panel.goods]
    for pair in map("+".join, combinations(panel.goods, 2)):
        equations.append(_Regression("bundle", pair, pair, [CONSTANT, *specification.pair_covariates]))
    if stages := first_stages(panel, specification):
        exogenous = [name for name in specification.covariates if name not in [stage.variable for stage in stages]]
        regressors = [CONSTANT, *exogenous, *control, *instrument_names(panel, specification)]
        equations += [_Regression("price", stage.label, stage.good or stage.column, regressors) for stage in stages]

    terms = []
    for number, (block, label, owner, variables) in enumerate(equations):
        for variable in variables:
            is_common = block != "price" and variable in specification.common
            coefficient = f"{block}[{'all' if is_common else label}, {variable}]"
            terms.append(ProbitTerm(number, column_for(panel, variable, owner), coefficient))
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


def column_for(panel: Panel, variable: str, owner: str) -> str:
    """The column that holds a variable for one good or pair."""
    if variable == CONSTANT:
        return CONSTANT
    for column in map(column_name, (f"{variable}_{owner}", variable)):
        if column in panel.table:
            return column
    hint = suggestion(variable, panel.table.columns)
    raise InputError(f"{panel.file}: there is no column '{variable}' or '{variable}_{owner}'. {hint}")
