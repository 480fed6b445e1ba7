"""Micro moments: how often households buy a kind of product, or two kinds together, in the table `joint`.

A row's *pattern* is what is bought, its *event*, and by whom, its *group*.
"""

from collections.abc import Sequence
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np
import pandas as pd

from bundledemand.complements.model import ComplementsModel
from bundledemand.complements.synergy_terms import one_value_each
from bundledemand.complements.system import rows_of
from bundledemand.complements.terms import single_column
from bundledemand.core.arrays import Floats, Ints, sums
from bundledemand.core.errors import InputError, suggestion
from bundledemand.markets.shares import MOMENT
from bundledemand.reading.text import column_name

PATTERN = ["first", "second", "group"]


def chosen_rows(model: ComplementsModel) -> pd.DataFrame | None:
    """The rows that the specification takes as moments. A model without synergies has nothing to fit pairs with."""
    rows = model.data.joint
    specification = model.specification
    known = [] if rows is None else list(rows["name"].unique())
    for name in specification.joint or ():
        if name not in known:
            raise InputError(f"{model.data.files['joint']}: no row has the name '{name}'. {suggestion(name, known)}")
    if rows is None:
        return None
    if specification.joint is not None:
        rows = rows[rows["name"].isin(specification.joint)]
    if not model.layout.blocks["gamma"].names:
        rows = rows[rows["second"] == ""]
    rows = rows[[not _follows_from_shares(model, *pattern) for pattern in rows[PATTERN].to_numpy()]]
    return rows if len(rows) else None


def predictable_rows(model: ComplementsModel) -> pd.DataFrame | None:
    """The rows that the model can predict: those of groups that it knows, and of pairs only if it has bundles."""
    rows = model.data.joint
    if rows is None:
        return None
    rows = rows[rows["group"].map(column_name).isin(["", *model.trait_names])]
    if model.specification.bundles == "none":
        rows = rows[rows["second"] == ""]
    return rows if len(rows) else None


def _follows_from_shares(model: ComplementsModel, first: str, second: str, group: str) -> bool:
    """Whether a rate is just a sum of shares, as is everyone's rate of buying a kind of which no bundle holds two."""
    if second or group:
        return False
    try:
        kind = _indicator(model, first)
    except InputError:
        # `MicroMoments` reports this, with the row.
        return False
    return bool((model.system.catalogue.totals(kind) <= 1).all())


def _indicator(model: ComplementsModel, term: str) -> Floats:
    """1 for each product of the kind that a term names, and 0 for the others."""
    values = one_value_each(single_column(model.data, term), model.product)
    if values is None or not np.isin(values, [0, 1]).all():
        raise InputError(f"'{term}' must be 0 or 1 for each product, such as category=milk.")
    return values


class Event(NamedTuple):
    """1 for each product bought `alone`, and for each of the `bundles`, that counts as the event."""

    alone: Floats
    bundles: Floats


def _event(model: ComplementsModel, first: str, second: str) -> Event:
    """Buying a product of the kind `first` and, if it is given, another unit of the kind `second`."""
    totals = model.system.catalogue.totals
    one = _indicator(model, first)
    if not second:
        return Event(one, (totals(one) > 0).astype(float))
    other = _indicator(model, second)
    holds = (totals(one) > 0) & (totals(other) > 0) & (totals(np.maximum(one, other)) >= 2)
    if not holds.any():
        raise InputError(f"no bundle of the choice set has both '{first}' and '{second}'.")
    return Event(np.zeros_like(one), holds.astype(float))


def _group_columns(model: ComplementsModel, group: str) -> list[int]:
    """The columns of the households' traits that are 1 for a group's members: one, or none for everyone."""
    if not group:
        return []
    if column_name(group) not in model.trait_names:
        raise InputError(
            f"the model has no interaction with the trait '{group}', so that group buys as all others do. "
            "Add one under demographics in the specification, or leave the row out."
        )
    column = model.trait_column(column_name(group))
    if not np.isin(model.system.traits[..., column], [0, 1]).all():
        raise InputError(f"the trait '{group}' must be 0 or 1 to mark a group.")
    return [column]


class Conjunction(NamedTuple):
    """A household is in the `groups` of all these patterns, and its purchase is among the `events` of all those."""

    groups: Sequence[int]
    events: Sequence[int]


class MicroMoments:
    """Rows of the table `joint` as moments. Rows that differ in their market alone make one, weighted by households.

    A row without a market is about households drawn from all markets with equal chances.

    Attributes:
        pattern, market, moment, weight: For each row: its pattern; its market, or -1; its moment; and its weight there.
        households, observed: For each moment.
    """

    def __init__(self, model: ComplementsModel, rows: pd.DataFrame) -> None:
        self.rows = rows
        self.pattern = rows.groupby(PATTERN).ngroup().to_numpy()
        self.market = model.data.market_names.get_indexer(rows["market"])
        self.moment = rows.assign(pooled=self.market < 0).groupby([*MOMENT, "pooled"]).ngroup().to_numpy()
        self.households = np.bincount(self.moment, rows["households"])
        self.weight = rows["households"].to_numpy() / self.households[self.moment]
        self.observed = self.totals(rows["share"].to_numpy())
        self._events: list[Event] = []
        self._groups: list[list[int]] = []
        for row in rows.drop_duplicates(PATTERN).sort_values(PATTERN).itertuples():
            try:
                self._events.append(_event(model, row.first, row.second))
                self._groups.append(_group_columns(model, row.group))
            except InputError as error:
                raise InputError(f"{model.data.files['joint']}, row {row.Index}: {error}") from error

    def totals(self, by_row: Floats) -> Floats:
        """The weighted mean over each moment's rows."""
        return sums(self.moment, self.weight * by_row, len(self.households))

    def _chances(self, model: ComplementsModel, theta: Floats, delta: Floats, wanted: list[Conjunction]) -> Floats:
        """Markets × `wanted`: their probabilities. A last row, which the market -1 finds, is the mean over markets."""
        system = model.system
        coefficients = model.coefficients(theta)
        synergy = model.synergy(theta)

        def work(markets: Ints) -> Floats:
            choice = system.choice(markets, delta, coefficients, synergy)
            traits = rows_of(system.traits, markets)
            # Patterns of different groups often share their event, whose chance is the costly part.
            known: dict[bytes, Floats] = {}

            def chance_of(events: list[Event]) -> Floats | float:
                if not events:
                    return 1.0
                alone = np.prod([event.alone for event in events], axis=0)
                bundles = np.prod([event.bundles for event in events], axis=0)
                key = alone.tobytes() + bundles.tobytes()
                if key not in known:
                    by_slot = alone[rows_of(system.product, markets)]
                    known[key] = choice.chance(by_slot, *system.by_slot(markets, bundles, 0))
                return known[key]

            means = np.empty((len(markets), len(wanted)))
            for place, conjunction in enumerate(wanted):
                columns = [column for k in conjunction.groups for column in self._groups[k]]
                member = np.prod(traits[..., columns], axis=2)
                chance = chance_of([self._events[k] for k in conjunction.events])
                means[:, place] = (system.weights(markets) * member * chance).sum(axis=1)
            return means

        means = np.concatenate(system.over_batches(work))
        return np.vstack([means, means.mean(axis=0)])

    def predicted(self, model: ComplementsModel, theta: Floats, delta: Floats) -> Floats:
        """Each row's rate: the chance of its event within its group."""
        wanted = []
        for k in range(len(self._events)):
            wanted += [Conjunction([k], events=[k]), Conjunction([k], events=[])]
        chances = self._chances(model, theta, delta, wanted).reshape(-1, len(self._events), 2)
        buying, members = chances[self.market, self.pattern].T
        empty = self.rows.index[members <= 0]
        if len(empty):
            raise InputError(
                f"{model.data.files['joint']}, row {empty[0]}: the demographics have nobody of that group there."
            )
        return buying / members

    def _overlaps(self, model: ComplementsModel, theta: Floats, delta: Floats) -> Floats:
        """Markets × patterns × patterns × 4: the chance of being in both groups, with these events.

        They are both events, that of the first pattern, that of the second, and any purchase or none.
        """
        count = len(self._events)
        pairs = list(combinations_with_replacement(range(count), 2))
        wanted = [Conjunction([a, b], events) for a, b in pairs for events in ([a, b], [a], [b], [])]
        chances = self._chances(model, theta, delta, wanted).reshape(-1, len(pairs), 4)
        first, second = np.transpose(pairs)
        overlaps = np.empty((len(chances), count, count, 4))
        overlaps[:, first, second] = chances
        overlaps[:, second, first] = chances[..., [0, 2, 1, 3]]
        return overlaps

    def covariance(self, model: ComplementsModel, theta: Floats, delta: Floats) -> Floats:
        """That of the moments, if households choose independently. Rows of one survey and market share households."""
        rate = self.predicted(model, theta, delta)
        overlaps = self._overlaps(model, theta, delta)
        *_, in_group = overlaps[self.market, self.pattern, self.pattern].T
        size = np.sqrt(self.rows["households"].to_numpy() * in_group)

        keys = self.rows[["survey", "market"]].assign(row=range(len(rate)))
        one, other = keys.merge(keys, on=["survey", "market"])[["row_x", "row_y"]].to_numpy().T
        both, of_one, of_other, members = overlaps[self.market[one], self.pattern[one], self.pattern[other]].T
        products = both - rate[other] * of_one - rate[one] * of_other + rate[one] * rate[other] * members
        parts = self.weight[one] * self.weight[other] * products / (size[one] * size[other])
        result = np.zeros((len(self.observed), len(self.observed)))
        np.add.at(result, (self.moment[one], self.moment[other]), parts)
        return result

    def table(self, model: ComplementsModel, theta: Floats, delta: Floats) -> pd.DataFrame:
        """Each moment, observed and predicted."""
        labels = self.rows.groupby(self.moment)[MOMENT].first()
        fitted = self.totals(self.predicted(model, theta, delta))
        return labels.assign(households=self.households, observed=self.observed, predicted=fitted)
