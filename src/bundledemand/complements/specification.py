"""The choices that define one fit of Wang's model."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from bundledemand.core.errors import Problems, suggestion
from bundledemand.core.fields import require_types

CHOICE_SETS = ("none", "across", "within", "pairs", "multiple_units", "listed")
COMMON_SYNERGY = {"common": "1"}
# The constant may be written as a number.
Term = str | int


@dataclass(frozen=True, kw_only=True)
class ComplementsSpecification:
    """A *term* is made of columns of the shares table: `1`, `sugar`, `fat=skimmed`, or several joined by ` & `.

    A text column alone stands for one indicator per level.

    characteristics: exogenous terms in mean utility. Price always enters, and is endogenous. The constant, `1`,
        is reported if listed, and is otherwise absorbed.
    instruments: the excluded instruments; by default the columns whose names start with `instrument`.
    fixed_effects: columns whose levels are absorbed; `category & period` crosses two.
    random: a name for each σ, and its term. Each level of a text column has its own draw.
    demographics: a name for each interaction, and its term and trait, such as `["price", "income"]`.
    bundles: `none`; two products `across` categories, `within` one, or any `pairs`; `multiple_units` of one
        product, up to `most_units`; or those `listed` in the table bundles.
    synergies: a name for each γ of equation 14, and its term, summed over the bundle's units. `a * b` multiplies
        two such sums. `{}` makes all synergies zero, and `{"common": "1"}` equal. A factor may also be
        `same producer`, or any other column after `same`; or a column that differs among markets but not products.
    random_synergies, synergy_demographics: as `random` and `demographics`, with synergy terms; ζ of equation 2.
    price_by_category: whether each category but the first has an α of its own.
    joint: the names of the rows of the table joint that are moments; by default all rows are.
    optimal_instruments: whether to estimate again with approximate optimal instruments.
    fixed: values for parameters that are not estimated, by name. A synergy of -inf removes those bundles.
    start: starting values by name, for the first search.
    steps: one GMM step, or two.
    starts: searches in the first step; the later ones start at random.
    draws: simulated households per market. `seed` fixes them and the random starts.
    balanced: whether the draws come in opposite pairs with exact variances, and their error is counted.
    cluster: a column to cluster by, or `none`.
    max_evaluations: of the objective, in one search.
    """

    characteristics: Sequence[Term] = ()
    instruments: Sequence[str] | None = None
    fixed_effects: Sequence[str] = ("product",)
    random: Mapping[str, Term] = field(default_factory=dict)
    demographics: Mapping[str, Sequence[Term]] = field(default_factory=dict)
    bundles: str = "across"
    most_units: int = 2
    synergies: Mapping[str, Term] = field(default_factory=COMMON_SYNERGY.copy)
    random_synergies: Mapping[str, Term] = field(default_factory=dict)
    synergy_demographics: Mapping[str, Sequence[Term]] = field(default_factory=dict)
    price_by_category: bool = False
    joint: Sequence[str] | None = None
    optimal_instruments: bool = False
    fixed: Mapping[str, float] = field(default_factory=dict)
    start: Mapping[str, float] = field(default_factory=dict)
    steps: int = 2
    starts: int = 3
    draws: int = 256
    balanced: bool = True
    seed: int = 0
    cluster: str = "none"
    max_evaluations: int = 300

    def __post_init__(self) -> None:
        require_types(self)
        problems = Problems()
        if self.bundles not in CHOICE_SETS:
            problems.add(f"bundles cannot be '{self.bundles}'. {suggestion(self.bundles, CHOICE_SETS)}")
        if self.steps not in (1, 2):
            problems.add("steps must be 1 or 2.")
        if min(self.starts, self.draws, self.max_evaluations, self.most_units - 1) < 1:
            problems.add("starts, draws and max_evaluations must be at least 1, and most_units at least 2.")
        problems.add_each(
            [name for name, pair in (*self.demographics.items(), *self.synergy_demographics.items()) if len(pair) != 2],
            lambda name: f"demographics: '{name}' needs a term and a trait, such as [price, income].",
        )
        problems.add_each(
            sorted(self.random.keys() & self.random_synergies | self.demographics.keys() & self.synergy_demographics),
            lambda name: f"The name '{name}' is given to a taste and to a synergy. Rename one.",
        )
        problems.raise_if_any()
