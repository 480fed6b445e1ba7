"""Product shares seen through a specification: the demand system, its parameters, and its inverse."""

from copy import copy
from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from bundledemand.complements import terms
from bundledemand.complements.catalogue import BundleList, build_catalogue
from bundledemand.complements.choice import Choice
from bundledemand.complements.households import Households, draw_households
from bundledemand.complements.inverse import invert, solve_slopes, starting_values
from bundledemand.complements.parameters import Parameter, check_parameters, layout_of, parameters_of
from bundledemand.complements.specification import ComplementsSpecification
from bundledemand.complements.synergy_terms import synergy_feature
from bundledemand.complements.system import System, rows_of
from bundledemand.core.arrays import Flags, Floats, Ints
from bundledemand.core.errors import InputError
from bundledemand.markets.shares import ProductShares

MOST_CLASSES = 64


class TasteColumn(NamedTuple):
    """One column of `System.x`: something of products or of bundles, whose worth differs among households or markets.

    A parameter has one such column, or one for each level of its term. A γ has none unless it is a bundle's value times
    a market's, which makes it a taste that all of a market's households share.
    """

    parameter: Parameter
    by_row: Floats
    by_bundle: Floats
    by_market: Floats | None = None

    @property
    def is_price(self) -> bool:
        return not self.parameter.of_bundles and terms.factors(self.parameter.term) == ["price"]


class ComplementsModel:
    """Wang's model for given shares, as a function of its nonlinear parameters θ.

    Args:
        data: The shares. A *row* is one of the table `shares`.
        specification: What to estimate.
        households: Replaces the simulated ones, with a normal for each column of the random terms and a trait for
            each interaction.

    Attributes:
        layout: The blocks of θ: `sigma`, `cholesky`, `pi` (the demographic interactions) and `gamma`.
        names: Those of θ.
        alphas: The names of the price coefficients. `alpha_of_row` says which one each row has.
        market, slot, product: Each row's market, its place in that market's padded arrays, and its product.
        features: What each γ multiplies in equation 14: by bundle, or bundles × markets. It is zero for a γ that has
            a column in `system.x`.
        parameter: For each column of `system.x`, the place in θ of its coefficient.
        trait_names: The trait of each interaction.
        shares: Markets × slots.
    """

    def __init__(
        self, data: ProductShares, specification: ComplementsSpecification, households: Households | None = None
    ) -> None:
        self.data = data
        self.specification = specification
        self.simulated = households is None

        parameters = parameters_of(specification)
        check_parameters(specification, parameters)
        self._parameters = parameters
        self.layout = layout_of(parameters)
        self.names = self.layout.names
        self.trait_names = [parameter.trait for parameter in parameters if parameter.trait is not None]

        rows = data.shares
        self.products = rows.drop_duplicates("product").sort_values("product", ignore_index=True)
        self.market = data.market_names.get_indexer(rows["market"])
        self.product = pd.Index(self.products["product"]).get_indexer(rows["product"])
        self.slot, product_in_slot = _slots(self.market, self.product)
        self.shares = self.padded(rows["share"].to_numpy())

        categories = sorted(rows["category"].unique())
        with_own_alpha = categories[1:] if specification.price_by_category else []
        self.alphas = ["alpha", *(f"alpha[{category}]" for category in with_own_alpha)]
        self.alpha_of_row = 1 + pd.Index(with_own_alpha).get_indexer(rows["category"])

        catalogue = build_catalogue(data, self.products, specification)
        self._columns, self.features = self._evaluate_terms(parameters, catalogue)
        self.parameter: Ints = np.array([parameters.index(column.parameter) for column in self._columns], dtype=int)
        self.system = self._system(product_in_slot, catalogue, households or self.households(0))

    def _evaluate_terms(
        self, parameters: list[Parameter], catalogue: BundleList
    ) -> tuple[list[TasteColumn], list[Floats]]:
        """The columns of tastes, and the `features` of synergies."""
        columns = []
        features = []
        no_rows = np.zeros(len(self.market))
        no_bundles = np.zeros(catalogue.size)
        correlated = self.specification.correlated
        for parameter in parameters:
            if parameter.of_bundles:
                by_bundle, by_market = synergy_feature(self.data, self.product, self.market, catalogue, parameter.term)
                self._check_synergy(parameter, by_bundle, by_market)
                is_feature = parameter.block == "gamma" and by_market is None
                if not is_feature:
                    columns.append(TasteColumn(parameter, no_rows, by_bundle, by_market))
                if parameter.block == "gamma":
                    features.append(by_bundle if is_feature else no_bundles)
            elif parameter.block == "sigma" and parameter.label not in correlated:
                levels = terms.evaluate(self.data, parameter.term)
                columns += [TasteColumn(parameter, level, no_bundles) for level in levels.T]
            else:
                columns.append(TasteColumn(parameter, terms.single_column(self.data, parameter.term), no_bundles))
        return columns, features

    def _check_synergy(self, parameter: Parameter, by_bundle: Floats, by_market: Floats | None) -> None:
        by_both = by_bundle.ndim == 2
        if by_both and parameter.block != "gamma":
            raise InputError(
                f"The term '{parameter.term}' of {parameter.name} differs among markets and among their bundles. Such "
                "a term can be in synergies, but cannot also differ among households."
            )
        if (by_both or by_market is not None) and self.specification.fixed.get(parameter.name) == -np.inf:
            raise InputError("fixed: a synergy that differs among markets cannot be -inf.")

    def _system(self, product_in_slot: Ints, catalogue: BundleList, households: Households) -> System:
        rows = len(self.market)
        bundle_x = _side_by_side([column.by_bundle for column in self._columns], catalogue.size)
        system = System(
            present=self.padded(np.ones(rows, dtype=bool)),
            product=product_in_slot,
            x=self.padded(_side_by_side([column.by_row for column in self._columns], rows)),
            price_slope=np.array([column.is_price for column in self._columns], dtype=float),
            traits=self._traits(households),
            weight=households.weight,
            catalogue=catalogue,
            bundle_x=bundle_x if bundle_x.any() else None,
        )
        classes = 0 if system.bundle_x is None else len(system.pair_classes.values)
        if classes > MOST_CLASSES:
            raise InputError(
                f"The synergies that vary by household or market take {classes:,} different "
                f"values over the pairs; the limit is {MOST_CLASSES}. Use indicators for their terms."
            )
        return system

    def _count_columns(self, block: str) -> int:
        return sum(column.parameter.block == block for column in self._columns)

    def trait_column(self, trait: str) -> int:
        """The first column of `system.traits` that holds this demographic trait."""
        return [column.parameter.trait for column in self._columns].index(trait)

    def households(self, repeat: int) -> Households:
        """The simulated households. A `repeat` above zero gives another, independent set."""
        specification = self.specification
        return draw_households(
            self.data,
            dimensions=self._count_columns("sigma"),
            traits=self.trait_names,
            draws=specification.draws,
            seed=specification.seed,
            balanced=specification.balanced,
            repeat=repeat,
        )

    def _traits(self, households: Households) -> Floats:
        """What scales each column for each household: a normal for a σ or for what shares its draw,
        a trait for a π, and one for a γ."""
        markets = max(len(households.normals), len(households.traits))
        count = households.weight.shape[1]
        names = [column.parameter.name for column in self._columns]
        shared = [names.index(column.parameter.shares) for column in self._columns if column.parameter.shares]
        ones_of_gamma = np.ones((1, 1, self._count_columns("gamma")))
        parts = (households.normals, households.normals[..., shared], households.traits, ones_of_gamma)
        traits = np.concatenate([np.broadcast_to(part, (markets, count, part.shape[2])) for part in parts], axis=2)
        if all(column.by_market is None for column in self._columns):
            return traits
        ones = np.ones(len(self.data.market_names))
        by_market = np.transpose([ones if column.by_market is None else column.by_market for column in self._columns])
        return traits * by_market[:, None]

    def changed(self, repeat: int = 0, rise: Floats | None = None) -> Self:
        """With another set of simulated households, or with prices higher by `rise` in each row."""
        other = copy(self)
        if repeat:
            households = self.households(repeat)
            other.system = replace(self.system, traits=self._traits(households), weight=households.weight)
        if rise is not None:
            other.system = other.system.with_prices_raised(self.padded(rise))
        return other

    def padded(self, values: np.ndarray) -> np.ndarray:
        """A value per row as markets × slots."""
        result = np.zeros((self.market.max() + 1, self.slot.max() + 1, *values.shape[1:]), dtype=values.dtype)
        result[self.market, self.slot] = values
        return result

    def coefficients(self, theta: Floats) -> Floats:
        """That of each column of `system.x`."""
        return theta[self.parameter]

    def synergy(self, theta: Floats) -> Floats:
        """Γ by bundle, or bundles × markets. A γ of minus infinity applies only where its term is not zero."""
        total = np.zeros(self.system.catalogue.size)
        for gamma, feature in zip(self.layout.part(theta, "gamma"), self.features, strict=True):
            total = (total.T + (feature * np.where(feature != 0, gamma, 0)).T).T
        return total

    def feature_of(self, name: str) -> Floats:
        """What a parameter of bundles multiplies, apart from any factor that is a market's or a household's."""
        for column in self._columns:
            if column.parameter.name == name:
                return column.by_bundle
        return self.features[self.layout.blocks["gamma"].names.index(name)]

    def taste_covariance(self, theta: Floats) -> pd.DataFrame:
        """That of the random coefficients, by their names in the specification, apart from demographics."""
        sigmas = [parameter for parameter in self._parameters if parameter.block == "sigma"]
        factor = pd.DataFrame(0.0, [one.label for one in sigmas], [one.name for one in sigmas])
        for parameter, value in zip(self._parameters, theta, strict=True):
            if parameter.block == "sigma":
                factor.loc[parameter.label, parameter.name] = value
            elif parameter.shares:
                factor.loc[parameter.taste, parameter.shares] = value
        return factor @ factor.T

    def invert(self, theta: Floats, start: Floats | None = None) -> tuple[Floats, Flags]:
        """δ by market and slot, and the markets that were solved. A poor `start` gives way to equation 13."""
        system = self.system
        coefficients = self.coefficients(theta)
        synergy = self.synergy(theta)

        def work(markets: Ints) -> tuple[Floats, Flags]:
            shares = self.shares[markets]
            weight = system.weights(markets)
            with np.errstate(over="ignore"):
                tastes = np.exp(system.tastes(markets, coefficients))
                alternatives = system.alternatives(markets, synergy, coefficients)
            found = None if start is None else invert(shares, tastes, weight, alternatives, start[markets])
            if found is None or not found.solved.all():
                found = invert(shares, tastes, weight, alternatives, starting_values(shares, system.most_units))
            return found.delta, found.solved

        delta, solved = zip(*system.over_batches(work), strict=True)
        return np.concatenate(delta), np.concatenate(solved)

    def derivative(self, theta: Floats, delta: Floats, wanted: Ints) -> Floats:
        """∂δ/∂θ by the implicit function theorem: markets × slots × `wanted` parameters."""
        system = self.system
        coefficients = self.coefficients(theta)
        synergy = self.synergy(theta)

        def work(markets: Ints) -> Floats:
            choice = system.choice(markets, delta, coefficients, synergy)
            weight = system.weights(markets)
            moved = np.zeros((*delta[markets].shape, len(wanted)))
            for position, parameter in enumerate(wanted):
                moved[..., position] = self._share_response(choice, weight, markets, parameter)
            return -solve_slopes(choice, weight, self.shares[markets], moved)

        return np.concatenate(system.over_batches(work))

    def _share_response(self, choice: Choice, weight: Floats, markets: Ints, parameter: int) -> Floats:
        """∂s/∂θ for one parameter at fixed δ: markets × slots."""
        system = self.system
        own = np.flatnonzero(self.parameter == parameter)
        if not len(own):
            feature = self.feature_of(self.names[parameter])
            return choice.synergy_response(weight, *system.by_slot(markets, feature, 0))
        traits = rows_of(system.traits, markets)
        feature = self._columns[own[0]].by_bundle
        if feature.any():
            return choice.synergy_response(weight * traits[..., own[0]], *system.by_slot(markets, feature, 0))
        change = traits[..., own] @ system.x[markets][..., own].swapaxes(1, 2)
        return choice.response(weight, change)


def _slots(market: Ints, product: Ints) -> tuple[Ints, Ints]:
    """Each row's slot, and the product in each slot of each market.

    Where most products are in most markets each keeps one slot, and all markets share one matrix of pairs.
    """
    place = pd.Series(market).groupby(market).cumcount().to_numpy()
    products = product.max() + 1
    widest = place.max() + 1
    if products <= 2 * widest:
        return product, np.arange(products)[None]
    product_in_slot = np.zeros((market.max() + 1, widest), dtype=product.dtype)
    product_in_slot[market, place] = product
    return place, product_in_slot


def _side_by_side(columns: list[Floats], rows: int) -> Floats:
    """As `np.column_stack`, which refuses an empty list."""
    return np.reshape(columns, (len(columns), rows)).T
