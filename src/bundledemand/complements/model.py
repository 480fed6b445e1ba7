"""Product shares seen through a specification: the demand system, its parameters, and its inverse."""

import numpy as np
import pandas as pd

from bundledemand.arrays import Flags, Floats, Ints
from bundledemand.complements import terms
from bundledemand.complements.catalogue import build_catalogue, synergy_features
from bundledemand.complements.choice import Choice
from bundledemand.complements.households import Households, draw_households
from bundledemand.complements.inverse import invert, solve_slopes, starting_values
from bundledemand.complements.specification import ComplementsSpecification, Term
from bundledemand.complements.system import System, rows_of
from bundledemand.errors import Problems, suggestion
from bundledemand.markets.shares import ProductShares


class Model:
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

        synergies = specification.synergies if specification.bundles != "none" else {}
        interactions = specification.demographics
        self.names = [f"sigma[{name}]" for name in specification.random] + [f"pi[{name}]" for name in interactions]
        self.tastes = len(self.names)
        self.names += [f"gamma[{name}]" for name in synergies]
        varying = [*specification.random.values(), *(term for term, _ in interactions.values())]
        blocks = [terms.evaluate(data, term) for term in specification.random.values()]
        normals = sum(block.shape[1] for block in blocks)
        blocks += [terms.single_column(data, term)[:, None] for term, _ in interactions.values()]
        self.parameter: Ints = np.repeat(np.arange(len(blocks)), [block.shape[1] for block in blocks]).astype(int)
        x = np.hstack([np.zeros((len(rows), 0)), *blocks])
        self._check(varying, set(synergies))

        if households is None:
            traits = [str(trait) for _, trait in interactions.values()]
            households = draw_households(data, normals, traits, specification.draws, specification.seed)
        shape = (max(len(households.normals), len(households.traits)), households.weight.shape[1])
        catalogue = build_catalogue(data, self.products, specification)
        self.features = synergy_features(data, product, catalogue, list(synergies.values()))
        self.system = System(
            present=self.padded(np.ones(len(rows), dtype=bool)),
            product=np.arange(len(self.products))[None] if shared else self.padded(product),
            x=self.padded(x),
            price_slope=np.array([terms.factors(term) == ["price"] for term in varying], dtype=float)[self.parameter],
            traits=np.concatenate([np.broadcast_to(part, (*shape, part.shape[2])) for part in households[1:]], axis=2),
            weight=households.weight,
            catalogue=catalogue,
        )
        self.shares = self.padded(rows["share"].to_numpy())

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
                fixed = (shares, tastes, system.weights(markets), system.alternatives(markets, synergy))
            if start is not None and (found := invert(*fixed, start[markets])).solved.all():
                return found[:2]
            return invert(*fixed, starting_values(shares, system.most_units))[:2]

        delta, solved = zip(*system.over_batches(work), strict=True)
        return np.concatenate(delta), np.concatenate(solved)

    def derivative(self, theta: Floats, delta: Floats, wanted: Ints) -> Floats:
        """∂δ/∂θ by the implicit function theorem: markets × slots × `wanted` parameters."""
        system, coefficients, synergy = self.system, self.coefficients(theta), self.synergy(theta)

        def work(markets: Ints) -> Floats:
            appeal = np.exp(system.tastes(markets, coefficients) + delta[markets][:, None])
            choice, weight = Choice(appeal, system.alternatives(markets, synergy)), system.weights(markets)
            moved = np.zeros((*delta[markets].shape, len(wanted)))
            for position, parameter in enumerate(wanted):
                if parameter < self.tastes:
                    own = self.parameter == parameter
                    change = rows_of(system.traits, markets)[..., own] @ system.x[markets][..., own].swapaxes(1, 2)
                    moved[..., position] = choice.response(weight, change)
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
