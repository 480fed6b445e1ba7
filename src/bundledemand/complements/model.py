"""Product shares seen through a specification: the demand system, its parameters, and its inverse."""

from copy import copy
from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from bundledemand.complements import terms
from bundledemand.complements.catalogue import build_catalogue, synergy_feature
from bundledemand.complements.households import Households, draw_households
from bundledemand.complements.inverse import invert, solve_slopes, starting_values
from bundledemand.complements.specification import ComplementsSpecification, Term
from bundledemand.complements.system import System, rows_of
from bundledemand.core.arrays import Flags, Floats, Ints
from bundledemand.core.errors import InputError, Problems, suggestion
from bundledemand.markets.shares import ProductShares
from bundledemand.reading.text import column_name

MOST_CLASSES = 64


class Varying(NamedTuple):
    """What a parameter multiplies: columns by row of the shares, or a value by bundle, perhaps times one by market."""

    x: Floats
    bundles: Floats
    by_market: Floats | None
    is_price: bool


class ComplementsModel:
    """θ holds σ, the demographic interactions and γ, in that order. Rows are those of the shares table.

    `households` replaces the simulated ones, with a normal for each column of the random terms and a trait for
    each interaction.
    """

    def __init__(
        self, data: ProductShares, specification: ComplementsSpecification, households: Households | None = None
    ) -> None:
        self.data, self.specification, rows = data, specification, data.shares
        self.products = rows.drop_duplicates("product").sort_values("product", ignore_index=True)
        self.market = data.market_names.get_indexer(rows["market"])
        product = pd.Index(self.products["product"]).get_indexer(rows["product"])
        place = rows.groupby("market").cumcount().to_numpy()
        # Where most products are in most markets each keeps one slot, and all markets share one matrix of pairs.
        shared = len(self.products) <= 2 * (place.max() + 1)
        self.slot = product if shared else place

        has_bundles, self.product = specification.bundles != "none", product
        synergies = specification.synergies if has_bundles else {}
        random_synergies = specification.random_synergies if has_bundles else {}
        by_trait = specification.synergy_demographics if has_bundles else {}
        interactions = {**specification.demographics, **by_trait}
        self.names = [f"sigma[{name}]" for name in (*specification.random, *random_synergies)]
        self.sigmas = len(self.names)
        self.names += [f"pi[{name}]" for name in interactions]
        self.tastes = len(self.names)
        self.names += [f"gamma[{name}]" for name in synergies]
        self._check(
            [*specification.random.values(), *(term for term, _ in specification.demographics.values())], set(synergies)
        )
        catalogue = build_catalogue(data, self.products, specification)
        bundles = len(catalogue.first) + len(catalogue.larger)

        def of_products(term: Term, values: Floats) -> Varying:
            return Varying(values, np.zeros(bundles), None, terms.factors(term) == ["price"])

        def of_bundles(term: Term) -> Varying:
            return Varying(
                np.zeros((len(rows), 1)), *synergy_feature(data, product, self.market, catalogue, term), False
            )

        parts = [of_products(term, terms.evaluate(data, term)) for term in specification.random.values()]
        parts += map(of_bundles, random_synergies.values())
        self.normals = sum(part.x.shape[1] for part in parts)
        parts += [
            of_products(term, terms.single_column(data, term)[:, None])
            for term, _ in specification.demographics.values()
        ]
        parts += [of_bundles(term) for term, _ in by_trait.values()]
        parts += map(of_bundles, synergies.values())
        # A synergy that differs among markets is a taste that all of a market's households share.
        shared_by_all = [part.by_market is None for part in parts[self.tastes :]]
        self.features = (
            np.reshape([part.bundles for part in parts[self.tastes :]], (len(synergies), bundles)).T * shared_by_all
        )
        widths = [part.x.shape[1] for part in parts[: self.tastes]] + [int(not same) for same in shared_by_all]
        self.parameter: Ints = np.repeat(np.arange(len(parts)), widths).astype(int)
        self._columns = [parts[number] for number in self.parameter]
        self.trait_names = [column_name(str(trait)) for _, trait in interactions.values()]
        if any(specification.fixed.get(self.names[number]) == -np.inf for number in self.parameter):
            raise InputError("fixed: a synergy that differs among markets cannot be -inf.")

        x = np.hstack([np.zeros((len(rows), 0)), *(part.x for part, width in zip(parts, widths, strict=True) if width)])
        bundle_x = np.reshape([part.bundles for part in self._columns], (len(self._columns), bundles)).T
        self.simulated = households is None
        households = households or self.households(0)
        self.system = System(
            present=self.padded(np.ones(len(rows), dtype=bool)),
            product=np.arange(len(self.products))[None] if shared else self.padded(product),
            x=self.padded(x),
            price_slope=np.array([part.is_price for part in self._columns], dtype=float),
            traits=self._traits(households),
            weight=households.weight,
            catalogue=catalogue,
            bundle_x=bundle_x if bundle_x.any() else None,
        )
        if bundle_x.any() and len(self.system.pair_classes[0]) > MOST_CLASSES:
            raise InputError(
                f"The synergies that vary by household or market take {len(self.system.pair_classes[0]):,} different "
                f"values over the pairs; the limit is {MOST_CLASSES}. Use indicators for their terms."
            )
        self.shares = self.padded(rows["share"].to_numpy())
        self.categories = sorted(rows["category"].unique())[: None if specification.price_by_category else 1]
        self.alphas = ["alpha", *(f"alpha[{category}]" for category in self.categories[1:])]
        self.alpha_of_row = pd.Index(self.categories).get_indexer(rows["category"]).clip(0)

    def households(self, repeat: int) -> Households:
        chosen = self.specification
        return draw_households(
            self.data, self.normals, self.trait_names, chosen.draws, chosen.seed, chosen.balanced, repeat
        )

    def _traits(self, households: Households) -> Floats:
        shape = (max(len(households.normals), len(households.traits)), households.weight.shape[1])
        ones = np.ones((1, 1, (self.parameter >= self.tastes).sum()))
        traits = np.concatenate(
            [np.broadcast_to(part, (*shape, part.shape[2])) for part in (*households[1:], ones)], axis=2
        )
        if all(part.by_market is None for part in self._columns):
            return traits
        plain = np.ones(len(self.data.market_names))
        return (
            traits
            * np.transpose([plain if part.by_market is None else part.by_market for part in self._columns])[:, None]
        )

    def changed(self, repeat: int = 0, rise: Floats | None = None) -> Self:
        """With another set of simulated households, or with prices higher by `rise` in each row."""
        other = copy(self)
        if repeat:
            households = self.households(repeat)
            other.system = replace(self.system, traits=self._traits(households), weight=households.weight)
        if rise is not None:
            other.system = replace(
                other.system, x=self.system.x + self.padded(rise)[..., None] * self.system.price_slope
            )
        return other

    def padded(self, values: np.ndarray) -> np.ndarray:
        """A value per row as markets × slots."""
        result = np.zeros((self.market.max() + 1, self.slot.max() + 1, *values.shape[1:]), dtype=values.dtype)
        result[self.market, self.slot] = values
        return result

    def coefficients(self, theta: Floats) -> Floats:
        return theta[self.parameter]

    def synergy(self, theta: Floats) -> Floats:
        """Γ for each bundle. A γ of minus infinity applies only where its term is not zero."""
        return (self.features * np.where(self.features != 0, theta[self.tastes :], 0)).sum(axis=1)

    def invert(self, theta: Floats, start: Floats | None = None) -> tuple[Floats, Flags]:
        """δ by market and slot, and the markets that were solved. A poor `start` gives way to equation 13."""
        system, coefficients, synergy = self.system, self.coefficients(theta), self.synergy(theta)

        def work(markets: Ints) -> tuple[Floats, Flags]:
            shares = self.shares[markets]
            with np.errstate(over="ignore"):
                tastes = np.exp(system.tastes(markets, coefficients))
                fixed = (shares, tastes, system.weights(markets), system.alternatives(markets, synergy, coefficients))
            if start is not None and (found := invert(*fixed, start[markets])).solved.all():
                return found[:2]
            return invert(*fixed, starting_values(shares, system.most_units))[:2]

        delta, solved = zip(*system.over_batches(work), strict=True)
        return np.concatenate(delta), np.concatenate(solved)

    def derivative(self, theta: Floats, delta: Floats, wanted: Ints) -> Floats:
        """∂δ/∂θ by the implicit function theorem: markets × slots × `wanted` parameters."""
        system, coefficients, synergy = self.system, self.coefficients(theta), self.synergy(theta)

        def work(markets: Ints) -> Floats:
            choice, weight = system.choice(markets, delta, coefficients, synergy), system.weights(markets)
            moved, traits = np.zeros((*delta[markets].shape, len(wanted))), rows_of(system.traits, markets)
            for position, parameter in enumerate(wanted):
                own = np.flatnonzero(self.parameter == parameter)
                if len(own) and not self._columns[own[0]].bundles.any():
                    change = traits[..., own] @ system.x[markets][..., own].swapaxes(1, 2)
                    moved[..., position] = choice.response(weight, change)
                elif len(own):
                    feature = system.by_slot(markets, self._columns[own[0]].bundles, 0)
                    moved[..., position] = choice.synergy_response(weight * traits[..., own[0]], *feature)
                else:
                    feature = system.by_slot(markets, self.features[:, parameter - self.tastes], 0)
                    moved[..., position] = choice.synergy_response(weight, *feature)
            return -solve_slopes(choice, weight, self.shares[markets], moved)

        return np.concatenate(system.over_batches(work))

    def _check(self, varying: list[Term], synergies: set[str]) -> None:
        problems, specification = Problems(), self.specification
        problems.add_each(
            [name for name in (*specification.fixed, *specification.start) if name not in self.names],
            lambda name: f"fixed or start: there is no nonlinear parameter '{name}'. {suggestion(name, self.names)}",
        )
        problems.add_each(
            [
                name
                for name, value in specification.fixed.items()
                if not np.isfinite(value) and (value != -np.inf or name[6:-1] not in synergies)
            ],
            lambda name: f"fixed: {name} must be finite; only a synergy may be -inf.",
        )
        problems.add_each(
            [
                term
                for term in (*varying, *specification.characteristics)
                if "price" in terms.factors(term)
                and (term in specification.characteristics or len(terms.factors(term)) > 1)
            ],
            lambda term: (
                f"The term '{term}' cannot be used: price enters mean utility once, and varies only by household."
            ),
        )
        problems.raise_if_any()
