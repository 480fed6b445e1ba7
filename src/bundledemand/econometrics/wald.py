"""Wald's test of any smooth restrictions on parameters, written as equations in their names."""

import ast
import operator
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bundledemand.core.errors import InputError, suggestion
from bundledemand.core.rank import orthonormal_basis
from bundledemand.econometrics.diagnostics import ChiSquared

OPERATIONS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}
# A parameter's name: a word, and perhaps any text in brackets.
NAME = re.compile(r"(?<![\w.])[^\W\d]\w*(?:\[(?:[^\[\]]|\[[^\]]*\])*\])?")
# An imaginary step gives a derivative without a difference, and so without its rounding error.
STEP = 1e-30j
ADVICE = "Write it as alpha[single] = alpha[multi], with numbers, brackets and + - * / ** if you need them."


class _Equation(NamedTuple):
    """Two sides that are to be equal, in which the name `p3` stands for the fourth parameter."""

    left: ast.expr
    right: ast.expr

    def gap(self, values: Mapping[str, complex]) -> complex:
        return _value(self.left, values) - _value(self.right, values)


def wald_test(restrictions: str | Sequence[str], parameters: pd.Series, covariance: pd.DataFrame) -> ChiSquared:
    """The joint test of the equations `restrictions`, by the delta method. `a = b = c` is two equations."""
    texts = [restrictions] if isinstance(restrictions, str) else list(restrictions)
    subject = f"The restriction '{' and '.join(texts)}'"
    equations = [equation for text in texts for equation in _equations(text, parameters.index)]
    values = {f"p{place}": np.complex128(value) for place, value in enumerate(parameters)}

    with np.errstate(all="ignore"):
        gaps = np.array([equation.gap(values) for equation in equations])
        stepped = [[equation.gap(values | {name: values[name] + STEP}) for name in values] for equation in equations]
    slopes = np.imag(stepped) / STEP.imag
    if not equations or gaps.imag.any() or not (np.isfinite(gaps).all() and np.isfinite(slopes).all()):
        raise InputError(f"{subject} has no value at the estimates. {ADVICE}")

    involved = slopes.any(axis=0)
    variances = np.diag(covariance)
    if lacking := parameters.index[involved & ~(variances > 0)].tolist():
        raise InputError(f"{subject} cannot be tested, since {lacking[0]} has no standard error.")
    scaled = slopes[:, involved] * np.sqrt(variances[involved])
    if not involved.any() or len(orthonormal_basis(scaled.T, scaled.T)[1]) < len(equations):
        raise InputError(f"{subject} has an equation that follows from the others, or has no parameter. Leave it out.")

    used = slopes[:, involved]
    variance = used @ covariance.to_numpy()[np.ix_(involved, involved)] @ used.T
    # With fewer clusters than equations the variance is singular.
    deviations = np.sqrt(np.diag(variance))
    if np.linalg.matrix_rank(variance / np.outer(deviations, deviations)) < len(equations):
        return ChiSquared(degrees=len(equations))
    return ChiSquared.of(gaps.real @ np.linalg.solve(variance, gaps.real), len(equations))


def _equations(text: str, names: pd.Index) -> list[_Equation]:
    def numbered(found: re.Match[str]) -> str:
        if found[0] not in names:
            raise InputError(
                f"The restriction '{text}': there is no parameter '{found[0]}'. {suggestion(found[0], names)}"
            )
        return f"p{names.get_loc(found[0])}"

    try:
        sides = [ast.parse(side.strip(), mode="eval").body for side in re.split("==?", NAME.sub(numbered, text))]
    except SyntaxError:
        sides = []
    allowed = (ast.BinOp, ast.UnaryOp, ast.Name, ast.Load, *OPERATIONS)
    nodes = [node for side in sides for node in ast.walk(side)]
    if len(sides) < 2 or not all(isinstance(node, allowed) or _is_number(node) for node in nodes):
        raise InputError(f"The restriction '{text}' is no equation. {ADVICE}")
    return [_Equation(sides[0], side) for side in sides[1:]]


def _is_number(node: ast.AST) -> bool:
    return isinstance(node, ast.Constant) and isinstance(node.value, int | float)


def _value(node: ast.expr, values: Mapping[str, complex]) -> complex:
    if isinstance(node, ast.BinOp):
        return OPERATIONS[type(node.op)](_value(node.left, values), _value(node.right, values))
    if isinstance(node, ast.UnaryOp):
        return OPERATIONS[type(node.op)](_value(node.operand, values))
    if isinstance(node, ast.Name):
        return values[node.id]
    return np.complex128(ast.literal_eval(node))
