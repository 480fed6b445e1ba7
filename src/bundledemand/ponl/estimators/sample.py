"""The regressors, instruments and fixed effects of equation 11, for given observations."""

from dataclasses import dataclass
from functools import cached_property
from itertools import compress

import numpy as np

from bundledemand.core.arrays import Floats, Ints
from bundledemand.core.errors import NotApplicable
from bundledemand.core.parameters import Block, Layout
from bundledemand.econometrics.fixed_effects import FixedEffects
from bundledemand.econometrics.linear import Clusters, require_variation
from bundledemand.ponl.estimators.observations import Observations
from bundledemand.ponl.model.model import PonlModel


@dataclass(frozen=True, eq=False)
class Sample:
    """The columns of equation 11, with one row per observation.

    Attributes:
        nest: Each row's nest in the choice sets.
        parameter: Which λ each row has.
        linear: The regressors that do not depend on λ: -p for each α, then x.
        prices: The number of α.
        instruments: The excluded instruments, then x.
        effect_codes: For each fixed effect, each row's level.
        clusters: The rows' clusters.
        names: Those of α, β and λ.
    """

    nest: Ints
    parameter: Ints
    linear: Floats
    prices: int
    instruments: Floats
    effect_codes: list[Ints]
    clusters: Clusters
    names: list[str]

    @cached_property
    def layout(self) -> Layout:
        """The parameters of these columns. They lie where they do in the model's layout, which may have more."""
        linear = self.linear.shape[1]
        return Layout(
            [
                Block("alpha", self.names[: self.prices]),
                Block("beta", self.names[self.prices : linear]),
                Block("lambda", self.names[linear:]),
            ]
        )

    @cached_property
    def effects(self) -> FixedEffects:
        return FixedEffects(self.effect_codes)

    def by_nesting(self, values: Floats) -> Floats:
        """A column for each λ, with the values of the rows that have it."""
        return by_category(values[:, None], self.parameter, len(self.layout.blocks["lambda"].names))


def build_sample(model: PonlModel, rows: Observations) -> Sample:
    """The columns of these rows. One cluster, or a characteristic that does not vary, is refused."""
    clusters = Clusters(len(rows.cell), rows.cluster_codes(model))
    if clusters.count < 2:
        raise NotApplicable(
            f"The sample has one {model.specification.cluster}, so errors cannot be clustered by it. "
            "Choose another level for cluster, or 'none'."
        )
    group = model.cell_group[rows.cell]
    parameter = model.nesting_index(rows.cell, rows.product)
    price_rows = rows.price_rows(model)
    minus_prices = by_category(-model.prices[price_rows, None], group, len(model.groups))
    characteristics = model.characteristics[price_rows]
    sample = Sample(
        nest=model.choices.nests(rows.cell, rows.product),
        parameter=parameter,
        linear=np.column_stack([minus_prices, characteristics]),
        prices=len(model.groups),
        instruments=np.column_stack([*_instruments(model, rows, group, parameter), characteristics]),
        effect_codes=rows.effect_codes(model),
        clusters=clusters,
        names=list(compress(model.layout.names, ~model.layout.flags("variance"))),
    )
    require_variation(characteristics, sample.effects, model.specification.characteristics)
    return sample


def _instruments(model: PonlModel, rows: Observations, group: Ints, parameter: Ints) -> list[Floats]:
    """The excluded instruments, interacted with the group, and with the classes of λ where those are finer.

    Each group's are also interacted with the offer's being larger than one unit, and with its units.
    """
    excluded = rows.excluded(model)
    nesting = model.specification.nesting
    if nesting == "by_group_producer":
        blocks = [by_category(excluded, parameter, len(model.nesting_names))]
    else:
        blocks = [by_category(excluded, group, len(model.groups))]
    if nesting == "by_product":
        by_product = by_category(excluded, parameter, len(model.nesting_names))
        # The first product's columns are the group columns less the other products'.
        blocks.append(by_product[:, excluded.shape[1] :])
    for number in range(len(model.groups)):
        member = group == number
        sizes = np.unique(rows.units[member])
        if len(sizes) > 1 and sizes[0] == 1:
            blocks.append(excluded * (member & (rows.units > 1))[:, None])
        if (sizes > 1).sum() > 1:
            blocks.append(excluded * (member * (rows.units - 1))[:, None])
    return blocks


def by_category(columns: Floats, category: Ints, categories: int) -> Floats:
    """`columns` once for each category, zero in the rows of the others."""
    spread = np.zeros((len(columns), categories, columns.shape[1]))
    spread[np.arange(len(columns)), category] = columns
    return spread.reshape(len(columns), -1)
