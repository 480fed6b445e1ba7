"""Micro moments: how often households buy a kind of product, or two kinds together, in the table `joint`."""

from contextlib import suppress
from itertools import combinations_with_replacement

import numpy as np
import pandas as pd

from bundledemand.complements.catalogue import one_value_each
from bundledemand.complements.model import ComplementsModel
from bundledemand.complements.system import rows_of
from bundledemand.complements.terms import single_column
from bundledemand.core.arrays import Floats, Ints, sums
from bundledemand.core.errors import InputError, suggestion
from bundledemand.markets.shares import MOMENT
from bundledemand.reading.text import column_name

PATTERN = ["first", "second", "group"]


def chosen_rows(model: ComplementsModel) -> pd.DataFrame | None:
    """Those that the specification takes as moments. A model without synergies has nothing to fit pairs with."""
    rows, names = model.data.joint, model.specification.joint
    known = [] if rows is None else list(rows["name"].unique())
    for name in set(names or ()) - set(known):
        raise InputError(f"{model.data.files['joint']}: no row has the name '{name}'. {suggestion(name, known)}")
    if rows is not None:
        rows = rows if names is None else rows[rows["name"].isin(names)]
        rows = (
            rows
            if model.specification.synergies and model.specification.bundles != "none"
            else rows[rows["second"] == ""]
        )
        rows = rows[[not _follows_from_shares(model, *row) for row in rows[PATTERN].to_numpy()]]
    return rows if rows is not None and len(rows) else None


def _follows_from_shares(model: ComplementsModel, first: str, second: str, group: str) -> bool:
    """Everyone's rate of buying products of which no bundle holds two is the sum of their shares."""
    with suppress(InputError):
        if (
            not (second or group)
            and (kind := one_value_each(single_column(model.data, first), model.product)) is not None
        ):
            return bool(np.isin(kind, [0, 1]).all() and (model.system.catalogue.totals(kind) <= 1).all())
    return False


class MicroMoments:
    """Rows that differ in their market alone make one moment, weighted by their households.

    A row without a market is about households drawn from all markets with equal chances.
    """

    def __init__(self, model: ComplementsModel, rows: pd.DataFrame) -> None:
        self.rows, self.pattern = rows, rows.groupby(PATTERN).ngroup().to_numpy()
        self.market = model.data.market_names.get_indexer(rows["market"])
        self.moment = rows.assign(pooled=self.market < 0).groupby([*MOMENT, "pooled"]).ngroup().to_numpy()
        self.households = np.bincount(self.moment, rows["households"])
        self.weight = rows["households"].to_numpy() / self.households[self.moment]
        self.observed = self.totals(rows["share"].to_numpy())
        patterns = rows.drop_duplicates(PATTERN).sort_values(PATTERN)
        self._events = [self._event(model, row.Index, row.first, row.second) for row in patterns.itertuples()]
        self._traits = [self._trait(model, row.Index, row.group) for row in patterns.itertuples()]

    @staticmethod
    def _event(model: ComplementsModel, row: object, first: str, second: str) -> tuple[Floats, Floats]:
        """Whether a product alone, and each bundle, has the pattern. Two terms need two different units."""
        place, totals, kinds = f"{model.data.files['joint']}, row {row}", model.system.catalogue.totals, []
        for term in filter(None, (first, second)):
            try:
                values = one_value_each(single_column(model.data, term), model.product)
            except InputError as error:
                raise InputError(f"{place}: {error}") from error
            if values is None or not np.isin(values, [0, 1]).all():
                raise InputError(f"{place}: '{term}' must be 0 or 1 for each product, such as category=milk.")
            kinds.append(values)
        holds = np.all([totals(kind) > 0 for kind in kinds], axis=0) & (totals(np.max(kinds, axis=0)) >= len(kinds))
        if second and not holds.any():
            raise InputError(f"{place}: no bundle of the choice set has both '{first}' and '{second}'.")
        return kinds[0] * (not second), holds * 1.0

    @staticmethod
    def _trait(model: ComplementsModel, row: object, group: str) -> int | None:
        if not group:
            return None
        place = f"{model.data.files['joint']}, row {row}"
        if column_name(group) not in model.trait_names:
            raise InputError(
                f"{place}: the model has no interaction with the trait '{group}', so that group buys as all others do. "
                "Add one to demographics, or leave the row out."
            )
        column = model.trait_column(column_name(group))
        if not np.isin(model.system.traits[..., column], [0, 1]).all():
            raise InputError(f"{place}: the trait '{group}' must be 0 or 1 to mark a group.")
        return column

    def totals(self, by_row: Floats) -> Floats:
        return sums(self.moment, self.weight * by_row, len(self.households))

    def _means(
        self, model: ComplementsModel, theta: Floats, delta: Floats, wanted: list[tuple[list[int], list[int]]]
    ) -> Floats:
        """By market, for each two lists of patterns: the chance of the first's groups and the second's events."""
        system, coefficients, synergy = model.system, model.coefficients(theta), model.synergy(theta)

        def work(markets: Ints) -> Floats:
            choice, traits, chances = (
                system.choice(markets, delta, coefficients, synergy),
                rows_of(system.traits, markets),
                {},
            )
            means = np.empty((len(markets), len(wanted)))
            for place, (groups, events) in enumerate(wanted):
                alone, bundles = (np.prod([self._events[k][part] for k in events], axis=0) for part in (0, 1))
                if (key := (alone.tobytes(), bundles.tobytes())) not in chances:
                    single = alone[rows_of(system.product, markets)] if len(events) else None
                    chances[key] = (
                        1.0 if single is None else choice.chance(single, *system.by_slot(markets, bundles, 0))
                    )
                member = np.prod(traits[..., [own for k in groups if (own := self._traits[k]) is not None]], axis=2)
                means[:, place] = (system.weights(markets) * member * chances[key]).sum(axis=1)
            return means

        means = np.concatenate(system.over_batches(work))
        # A market of -1 takes the mean.
        return np.vstack([means, means.mean(axis=0)])

    def predicted(self, model: ComplementsModel, theta: Floats, delta: Floats) -> Floats:
        """By row."""
        count = len(self._events)
        means = self._means(model, theta, delta, [([k], events) for k in range(count) for events in ([k], [])])
        buying, members = (means[self.market, 2 * self.pattern + part] for part in (0, 1))
        for row in self.rows.index[members <= 0]:
            raise InputError(
                f"{model.data.files['joint']}, row {row}: the demographics have nobody of that group there."
            )
        return buying / members

    def covariance(self, model: ComplementsModel, theta: Floats, delta: Floats) -> Floats:
        """Of the moments, if households choose independently. Rows of one survey and market share their households."""
        rate, count = self.predicted(model, theta, delta), len(self._events)
        pairs = list(combinations_with_replacement(range(count), 2))
        wanted = [([a, b], events) for a, b in pairs for events in ([a, b], [a], [b], [])]
        means, place = self._means(model, theta, delta, wanted), np.zeros((count, count), dtype=int)
        for number, (a, b) in enumerate(pairs):
            place[a, b] = place[b, a] = 4 * number
        keys = self.rows[["survey", "market"]].assign(row=range(len(rate)))
        one, other = keys.merge(keys, on=["survey", "market"])[["row_x", "row_y"]].to_numpy().T
        first, second, market = self.pattern[one], self.pattern[other], self.market[one]
        both, lower, higher, members = (means[market, place[first, second] + part] for part in range(4))
        own, others = np.where(first <= second, [lower, higher], [higher, lower])
        products = both - rate[other] * own - rate[one] * others + rate[one] * rate[other] * members
        size = np.sqrt(self.rows["households"].to_numpy() * means[self.market, place[self.pattern, self.pattern] + 3])
        result = np.zeros((len(self.observed),) * 2)
        np.add.at(
            result,
            (self.moment[one], self.moment[other]),
            self.weight[one] * self.weight[other] * products / (size[one] * size[other]),
        )
        return result

    def table(self, model: ComplementsModel, theta: Floats, delta: Floats) -> pd.DataFrame:
        labels = self.rows.groupby(self.moment)[MOMENT].first()
        fitted = self.totals(self.predicted(model, theta, delta))
        return labels.assign(households=self.households, observed=self.observed, predicted=fitted)
