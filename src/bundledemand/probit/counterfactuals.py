"""Counterfactuals on any variable of the utilities (section 3.3), and a tax that is not passed on in full."""

from collections.abc import Callable, Mapping
from copy import copy
from numbers import Real

import numpy as np

from bundledemand.core.arrays import Floats
from bundledemand.core.errors import InputError, suggestion
from bundledemand.probit.design import ProbitDesign
from bundledemand.probit.terms import utility_columns
from bundledemand.reading.text import column_name

# One counterfactual: for each of `OPERATIONS`, a number for each variable.
Changes = Mapping[str, Mapping[str, float]]
# They are applied in this order.
OPERATIONS: dict[str, Callable[[Floats, float], Floats | float]] = {
    "set": lambda _, number: number,
    "multiply": np.multiply,
    "add": np.add,
}
LARGEST_PASS_THROUGH = 3


def passed_on(tax: Mapping[str, float], pass_through: float) -> dict[str, float]:
    """What the tax adds to each price."""
    if not (_is_number(pass_through) and 0 <= pass_through <= LARGEST_PASS_THROUGH):
        raise InputError(
            f"pass_through is {pass_through!r}, but must be from 0 to {LARGEST_PASS_THROUGH}. For 80%, write 0.8."
        )
    return {good: pass_through * amount for good, amount in tax.items()}


def changed_designs(design: ProbitDesign, counterfactuals: Mapping[str, Changes]) -> dict[str, ProbitDesign]:
    """The design under each counterfactual, by its name."""
    return {str(name): _changed(design, name, changes) for name, changes in counterfactuals.items()}


def _changed(design: ProbitDesign, name: str, changes: Changes) -> ProbitDesign:
    """The design with other values of some variables. A variable such as `display` stands for that of every good."""
    place = f"The counterfactual {name}"
    if unknown := sorted(changes.keys() - OPERATIONS.keys()):
        raise InputError(
            f"{place} cannot '{unknown[0]}'. Write it as {{set: {{display: 0}}}}, or with multiply or add."
        )
    columns = utility_columns(design.panel, design.specification)
    changed = copy(design)
    changed.data = design.data.copy()
    for word, operation in OPERATIONS.items():
        for variable, number in changes.get(word, {}).items():
            if column_name(variable) not in columns:
                raise InputError(f"{place}: no utility has the variable '{variable}'. {suggestion(variable, columns)}")
            if not _is_number(number):
                raise InputError(f"{place}: the value for {variable} is {number!r}, but must be a finite number.")
            for row in map(design.row_of, columns[column_name(variable)]):
                centre = design.scale.centre[row]
                spread = design.scale.spread[row]
                changed.data[:, row] = (operation(centre + spread * changed.data[:, row], number) - centre) / spread
    return changed


def _is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and bool(np.isfinite(float(value)))
