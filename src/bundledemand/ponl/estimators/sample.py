"""The regressors, instruments and fixed effects of equation 11, for given observations."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bundledemand.core.arrays import Floats, Ints
from bundledemand.core.errors import NotApplicable
from bundledemand.econometrics.fixed_effects import FixedEffects
from bundledemand.econometrics.linear import Clusters, require_variation
from bundledemand.ponl.estimators.observations import Observations
from bundledemand.ponl.model.model import PonlModel


@dataclass(frozen=True, eq=False)
class Sample:
    """One row per observation.

    `linear` holds -p for each group, then x: the regressors that do not depend on λ. Its first `prices`
    columns are endogenous. `parameter` says which λ a row has; `instruments` include x.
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
    def effects(self) -> FixedEffects:
        return FixedEffects(self.effect_codes)

    @property
    def nesting_count(self) -> int:
        return len(self.names) - self.linear.shape[1]


def build_sample(model: PonlModel, rows: Observations) -> Sample:
    group, parameter = model.cell_group[rows.cell], model.nesting_index(rows.cell, rows.product)
    priced = rows.price_rows(model)
    clusters = Clusters(len(group), rows.cluster_codes(model))
    if clusters.count < 2:
        raise NotApplicable(
            f"The sample has one {model.specification.cluster}, so errors cannot be clustered by it. "
            "Choose another level for cluster, or 'none'."
        )
    characteristics = model.characteristics[priced]
    sample = Sample(
        nest=model.choices.nests(rows.cell, rows.product),
        parameter=parameter,
        linear=np.column_stack([by_category(-model.prices[priced, None], group, len(model.groups)), characteristics]),
        prices=len(model.groups),
        instruments=np.column_stack([*_instruments(model, rows, group, parameter), characteristics]),
        effect_codes=rows.effect_codes(model),
        clusters=clusters,
        names=model.mean_names,
    )
    require_variation(characteristics, sample.effects, model.specification.characteristics)
    return sample


def _instruments(model: PonlModel, rows: Observations, group: Ints, parameter: Ints) -> list[Floats]:
    """Interacted with the group, and with the classes of λ where those are finer.

    Each group's are also interacted with the offer's being larger than one unit, and with its units.
    """
    excluded, nesting, groups = rows.excluded(model), model.specification.nesting, len(model.groups)
    if nesting == "by_group_producer":
        blocks = [by_category(excluded, parameter, len(model.nesting_names))]
    else:
        blocks = [by_category(excluded, group, groups)]
    if nesting == "by_product":
        # The first product's columns are the group columns less the other products'.
        blocks.append(by_category(excluded, parameter, len(model.nesting_names))[:, excluded.shape[1] :])
    for member in (group == number for number in range(groups)):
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
