"""The choices that define one fit of Wang's model. The workflow imports this as it starts, so it stays light."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Annotated, Literal

from annotated_types import Ge, Le

from bundledemand.core.errors import Problems, suggestion
from bundledemand.core.fields import Count, require_types

ChoiceSet = Literal["none", "across", "within", "pairs", "multiple_units", "listed"]
# The constant may be written as a number.
Term = str | int

COMMON_SYNERGY = {"common": "1"}


@dataclass(frozen=True, kw_only=True)
class ComplementsSpecification:
    """What to estimate of Wang's model, and how.

    A *term* is made of columns of the table `shares`: `1`, `sugar`, `fat=skimmed`, or several joined by ` & `. A text
    column alone stands for one indicator per level.

    Args:
        characteristics: Exogenous terms in mean utility. Price always enters, and is endogenous. The constant, `1`, is
            reported if it is listed, and is otherwise absorbed.
        instruments: The excluded instruments; by default the columns whose names start with `instrument`.
        blp_instruments: Terms whose sums over other products are further instruments (Appendix L): over the producer's
            others in the category, over its rivals' there, and over each other category.
        fixed_effects: Columns whose levels are absorbed; `category & period` crosses two.
        random: A name for each σ, and its term. Each level of a text column has its own draw.
        correlated: Names in `random` or `random_synergies` whose coefficients are correlated with each other.
        demographics: A name for each interaction π, and its term and trait, such as `["price", "income"]`.
        bundles: The choice set: `none`; two products `across` categories, `within` one, or any `pairs`;
            `multiple_units` of one product; or those `listed` in the table `bundles`.
        most_units: The units in the largest bundle, under `multiple_units`.
        synergies: A name for each γ of equation 14, and its term, which is summed over the bundle's units. `a * b`
            multiplies two such sums. A factor may also be `same producer`, or any other column after `same`; a
            column that differs among markets but not among their products; or a column of the table `bundles`, such
            as a discount. `{}` makes all synergies zero.
        random_synergies: As `random`, with the terms of synergies; ζ of equation 2.
        synergy_demographics: As `demographics`, with the terms of synergies.
        price_by_category: Whether each category but the first has an α of its own.
        joint: The names of the rows of the table `joint` that are moments; by default all rows are.
        optimal_instruments: Whether to estimate again with approximate optimal instruments.
        fixed: Values for parameters that are not estimated, by name. A synergy of `-inf` removes those bundles.
        start: Starting values by name, for the first search.
        steps: One GMM step, or two.
        starts: The number of searches in the first step; all but the first start at random.
        draws: The number of simulated households in each market.
        balanced: Whether the draws come in opposite pairs with exact variances, and their error is counted.
        seed: Fixes the simulated households and the random starts.
        cluster: A column to cluster errors by, or `none`.
        max_evaluations: The evaluations of the objective after which a search gives up and says so.

    Example:
        >>> specification = ComplementsSpecification(random={"price": "price"}, fixed={"gamma[common]": 0.0})
        >>> specification.bundles, specification.synergies
        ('across', {'common': '1'})
    """

    characteristics: Sequence[Term] = ()
    instruments: Sequence[str] | None = None
    blp_instruments: Sequence[Term] = ()
    fixed_effects: Sequence[str] = ("product",)
    random: Mapping[str, Term] = field(default_factory=dict)
    correlated: Sequence[str] = ()
    demographics: Mapping[str, Sequence[Term]] = field(default_factory=dict)
    bundles: ChoiceSet = "across"
    most_units: Annotated[int, Ge(2)] = 2
    synergies: Mapping[str, Term] = field(default_factory=COMMON_SYNERGY.copy)
    random_synergies: Mapping[str, Term] = field(default_factory=dict)
    synergy_demographics: Mapping[str, Sequence[Term]] = field(default_factory=dict)
    price_by_category: bool = False
    joint: Sequence[str] | None = None
    optimal_instruments: bool = False
    fixed: Mapping[str, float] = field(default_factory=dict)
    start: Mapping[str, float] = field(default_factory=dict)
    steps: Annotated[int, Ge(1), Le(2)] = 2
    starts: Count = 3
    draws: Count = 256
    balanced: bool = True
    seed: int = 0
    cluster: str = "none"
    max_evaluations: Count = 300

    def __post_init__(self) -> None:
        require_types(self)
        problems = Problems()
        interactions = [*self.demographics.items(), *self.synergy_demographics.items()]
        problems.add_each(
            [name for name, pair in interactions if len(pair) != 2],
            lambda name: f"demographics: '{name}' needs a term and a trait, such as [price, income].",
        )
        repeated_sigmas = self.random.keys() & self.random_synergies.keys()
        repeated_interactions = self.demographics.keys() & self.synergy_demographics.keys()
        problems.add_each(
            sorted(repeated_sigmas | repeated_interactions),
            lambda name: f"The name '{name}' is given to a taste and to a synergy. Rename one.",
        )
        sigmas = [*self.random, *self.random_synergies]
        problems.add_each(
            [name for name in self.correlated if name not in sigmas],
            lambda name: f"correlated: there is no random coefficient '{name}'. {suggestion(name, sigmas)}",
        )
        if len(set(self.correlated)) == 1:
            problems.add("correlated: it takes at least two names, such as [price, sugar].")
        problems.raise_if_any()
