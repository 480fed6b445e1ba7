"""The nonlinear parameters θ of a specification: their names, and what each of them multiplies."""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from bundledemand.complements import terms
from bundledemand.complements.specification import ComplementsSpecification, Term
from bundledemand.core.errors import Problems, suggestion
from bundledemand.core.parameters import Block, Layout
from bundledemand.reading.text import column_name


class Parameter(NamedTuple):
    """One element of θ. Its `term` is of products, or `of_bundles`.

    An interaction also has a household's `trait`. An element of the Cholesky factor below its diagonal has the name of
    the σ whose draw it `shares`, and the label of the `taste` that it adds to.
    """

    block: str
    label: str
    term: Term
    of_bundles: bool
    trait: str | None = None
    shares: str | None = None
    taste: str | None = None

    @property
    def name(self) -> str:
        return f"{self.block}[{self.label}]"


def parameters_of(specification: ComplementsSpecification) -> list[Parameter]:
    """In the order of θ. A model without bundles has no parameter of bundles, whatever the specification lists."""
    found = []
    for of_bundles, random in ((False, specification.random), (True, specification.random_synergies)):
        for label, term in random.items():
            found.append(Parameter("sigma", label, term, of_bundles))
    has_bundles = specification.bundles != "none"
    correlated = [one for one in found if one.label in specification.correlated and (has_bundles or not one.of_bundles)]
    for first, second in combinations(correlated, 2):
        label = f"{second.label}, {first.label}"
        found.append(
            Parameter("cholesky", label, second.term, second.of_bundles, shares=first.name, taste=second.label)
        )
    for of_bundles, interactions in ((False, specification.demographics), (True, specification.synergy_demographics)):
        for label, (term, trait) in interactions.items():
            found.append(Parameter("pi", label, term, of_bundles, column_name(str(trait))))
    for label, term in specification.synergies.items():
        found.append(Parameter("gamma", label, term, of_bundles=True))
    return [parameter for parameter in found if has_bundles or not parameter.of_bundles]


def layout_of(parameters: list[Parameter]) -> Layout:
    """The blocks `sigma`, `cholesky`, `pi` and `gamma`, of which any may be empty."""
    return Layout(
        Block(key, [parameter.name for parameter in parameters if parameter.block == key])
        for key in ("sigma", "cholesky", "pi", "gamma")
    )


def check_parameters(specification: ComplementsSpecification, parameters: list[Parameter]) -> None:
    """Refuse values for parameters that do not exist, infinite values, and terms that misuse price."""
    problems = Problems()
    names = [parameter.name for parameter in parameters]
    problems.add_each(
        [name for name in (*specification.fixed, *specification.start) if name not in names],
        lambda name: f"fixed or start: there is no nonlinear parameter '{name}'. {suggestion(name, names)}",
    )

    synergies = [parameter.name for parameter in parameters if parameter.block == "gamma"]
    infinite = {name: value for name, value in specification.fixed.items() if not np.isfinite(value)}
    problems.add_each(
        [name for name, value in infinite.items() if value != -np.inf or name not in synergies],
        lambda name: f"fixed: {name} must be finite; only a synergy may be -inf.",
    )

    def misuses_price(term: Term) -> bool:
        factors = terms.factors(term)
        return "price" in factors and (term in specification.characteristics or len(factors) > 1)

    tastes = [parameter.term for parameter in parameters if not parameter.of_bundles]
    problems.add_each(
        [term for term in (*tastes, *specification.characteristics) if misuses_price(term)],
        lambda term: f"The term '{term}' cannot be used: price enters mean utility once, and varies only by household.",
    )
    problems.raise_if_any()
