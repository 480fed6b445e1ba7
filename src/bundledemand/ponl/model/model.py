"""Market tables seen through a specification and an estimator: choice sets, prices and parameters."""

from copy import copy
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from bundledemand.core.arrays import Flags, Floats, Ints, take
from bundledemand.core.errors import NotApplicable, Problems, shortlist, suggestion
from bundledemand.markets.checks import ELSEWHERE, POSTED
from bundledemand.markets.tables import MarketTables
from bundledemand.ponl.model.choices import Bundles, ChoiceSets
from bundledemand.ponl.model.heterogeneity import invert_mixed
from bundledemand.ponl.model.inversion import NESTING_FLOOR, invert
from bundledemand.ponl.model.never_alone import observed_bundles
from bundledemand.ponl.model.offer_counts import OfferCounts
from bundledemand.ponl.model.specification import Specification
from bundledemand.reading.columns import typed
from bundledemand.reading.text import column_name

# A product or producer with fewer observed sales than this shares a λ with others like it.
FEWEST_OBSERVATIONS = 20
POOLED = "rarely sold"
# Searches keep λ between the floor and this; an estimate on either bound has not converged.
NESTING_CEILING = 5.0


class PonlModel:
    """Parameters are ordered α by group, β, λ, and any σ² by group. Groups that never buy anything have none.

    `prices` has a value for each row of the table: the mean paid for C2SLS, and otherwise any posted price.
    """

    def __init__(self, tables: MarketTables, specification: Specification, estimator: str = "c2sls") -> None:
        self.tables, self.specification, self.estimator = tables, specification, estimator
        paid = tables.prices["price"]
        self.prices: Floats = (
            paid if estimator == "c2sls" else tables.prices.get(POSTED, paid).fillna(paid)
        ).to_numpy()
        bundles, self.bought_alone, self.affected_share = observed_bundles(tables, specification.never_alone)
        if estimator != "all_offers" and not self.bought_alone.any():
            raise NotApplicable(
                "purchases: no bundle is a single unit, and this estimator learns from single units. "
                "Choose a larger unit, or the estimator all_offers."
            )
        self.choices = ChoiceSets.build(bundles, len(tables.markets), len(tables.products), specification.allocation)

        buying = np.unique(tables.cell_group[tables.buying_trips > 0])
        self.groups = tables.groups[buying]
        self.cell_group = self.groups.get_indexer(tables.groups)[tables.cell_group]
        self.nesting_names, self._nesting_index = self._nesting_parameters()
        self.nest_parameter = self.nesting_index(self.choices.nest_cell, self.choices.nest_product)
        self.mean_names = [
            *(f"alpha[{group}]" for group in self.groups),
            *(f"beta[{name}]" for name in specification.characteristics),
            *self.nesting_names,
        ]
        varying = self.groups if specification.random_coefficient != "none" else []
        self.variance_names = [f"variance[{group}]" for group in varying]
        self.parameter_names = self.mean_names + self.variance_names

    def with_bundles(self, bundles: Bundles) -> Self:
        """The same parameters and prices, on other choice sets."""
        other, tables = copy(self), self.tables
        for derived in ("bundle_prices", "edge_price_rows"):
            vars(other).pop(derived, None)
        other.choices = ChoiceSets.build(
            bundles, len(tables.markets), len(tables.products), self.specification.allocation
        )
        other.nest_parameter = self.nesting_index(other.choices.nest_cell, other.choices.nest_product)
        return other

    def with_nesting_of(self, other: "PonlModel") -> Self:
        """With the λ of a model of the same groups and products, which may have pooled them otherwise."""
        model = copy(self)
        for name in ("nesting_names", "_nesting_index", "mean_names", "parameter_names"):
            setattr(model, name, getattr(other, name))
        model.nest_parameter = model.nesting_index(self.choices.nest_cell, self.choices.nest_product)
        return model

    @cached_property
    def offer_counts(self) -> OfferCounts:
        return OfferCounts(self.tables, self.cell_group)

    @property
    def is_nesting(self) -> Flags:
        return np.isin(self.parameter_names, self.nesting_names)

    def bounds(self, lowest: float = NESTING_FLOOR, highest: float = NESTING_CEILING) -> tuple[Floats, Floats]:
        """For a search over all parameters, of which only λ is bounded."""
        return np.where(self.is_nesting, lowest, -np.inf), np.where(self.is_nesting, highest, np.inf)

    def nesting_index(self, cell: Ints, product: Ints) -> Ints:
        """Which λ belongs to each cell and product."""
        return self._nesting_index[self.cell_group[cell], product]

    def split(self, parameters: Floats) -> tuple[Floats, Floats]:
        """α and λ out of a vector of all parameters."""
        first_nesting = len(self.mean_names) - len(self.nesting_names)
        return parameters[: len(self.groups)], parameters[first_nesting : len(self.mean_names)]

    def range_problems(self, parameters: Floats, lowest_nesting: float = 0) -> list[str]:
        alpha, nesting = self.split(parameters)
        found, named = [], zip(self.nesting_names, nesting, strict=True)
        if wrong := [f"alpha[{group}] = {a:.3f}" for group, a in zip(self.groups, alpha, strict=True) if not a > 0]:
            found.append(f"Demand does not fall with price: {shortlist(wrong)}, where α must be positive.")
        if outside := {name: value for name, value in named if not lowest_nesting < value <= 1}:
            listed = shortlist([f"{name} = {value:.3f}" for name, value in outside.items()])
            if any(not 0 < value <= 1 for value in outside.values()):
                found.append(f"Outside (0, 1], the range consistent with utility maximisation: {listed}.")
            else:
                found.append(f"Too close to zero for the shares to be inverted: {listed}.")
        variances = zip(self.variance_names, parameters[len(self.mean_names) :], strict=True)
        if wrong := [f"{name} = {value:.3g}" for name, value in variances if not value >= 0]:
            found.append(f"A variance is negative: {shortlist(wrong)}.")
        return found

    def utilities(self, parameters: Floats) -> Floats:
        """δ for every bundle, NaN in cells that cannot be inverted. A random coefficient is taken by quadrature."""
        choices, nesting = self.choices, self.split(parameters)[1]
        if self.variance_names:
            variance = parameters[len(self.mean_names) :][self.cell_group[choices.bundle_cell]]
            nodes = self.specification.quadrature_nodes
            inverse = invert_mixed(choices, nesting, self.nest_parameter, variance, self.attribute, nodes).inverse
        else:
            inverse = invert(choices, nesting, self.nest_parameter)
        return np.where(inverse.solved[choices.bundle_cell], inverse.delta, np.nan)

    @cached_property
    def bundle_prices(self) -> Floats:
        return self.choices.over_edges(self.prices[self.edge_price_rows])

    @property
    def attribute(self) -> Floats:
        """What the random coefficient multiplies, for each bundle."""
        by_size = self.specification.random_coefficient == "size"
        return self.choices.bundle_units.astype(float) if by_size else self.bundle_prices

    @cached_property
    def on_offer(self) -> Flags:
        """Cells by products: whether a single unit has a price there."""
        market, product, units = self.tables.priced_offers
        priced = np.zeros((len(self.tables.market_names), len(self.tables.products)), dtype=bool)
        single = np.flatnonzero(units == 1)
        priced[market[single], product[single]] = True
        visited = (self.tables.markets["trips"].to_numpy() > 0) & (self.cell_group >= 0)
        return priced[self.tables.cell_market] & visited[:, None]

    @cached_property
    def edge_price_rows(self) -> Ints:
        """The row of `prices` for each edge: the offer that the bundle holds of that product."""
        nest = self.choices.graph.edge_nest
        market = self.tables.cell_market[self.choices.nest_cell[nest]]
        return self.tables.price_rows(market, self.choices.nest_product[nest], self.choices.edge_units)

    @cached_property
    def characteristics(self) -> Floats:
        """x for each row of `prices`. An offer that has none takes its product's single unit's."""
        tables, problems = self.tables, Problems()
        prices, columns = tables.prices, [column_name(name) for name in self.specification.characteristics]
        extra = prices.columns.difference(["market", "product", "units", "price", POSTED, ELSEWHERE])
        problems.add_each(
            [column for column in columns if column not in prices],
            lambda column: f"The prices have no characteristic '{column}'. {suggestion(column, extra)}",
        )
        prices = typed(prices, "prices", problems, optional_numbers=columns)
        problems.raise_if_any()
        values = prices[columns].to_numpy(dtype=np.float64)
        if not np.isnan(values).any():
            return values
        market, product, _ = tables.priced_offers
        return np.where(np.isnan(values), take(values, tables.price_rows(market, product, 1)), values)

    def _nesting_parameters(self) -> tuple[list[str], Ints]:
        """Names of the λ, and a matrix of groups by products that says which applies."""
        nesting, shape = self.specification.nesting, (len(self.groups), len(self.tables.products))
        group = np.broadcast_to(np.arange(shape[0])[:, None], shape)
        if nesting == "common":
            return ["lambda"], np.zeros(shape, dtype=np.int64)
        if nesting == "by_group":
            return [f"lambda[{name}]" for name in self.groups], group
        sales = self._informative_sales()
        if nesting == "by_product":
            index, names = _pool(self.tables.products["product"], sales.sum(axis="columns").to_frame())
            return [f"lambda[{name}]" for name in names], np.broadcast_to(index, shape)
        index, names = _pool(self._producer_classes(), sales)
        return [f"lambda[{g}, {name}]" for g in self.groups for name in names], group * len(names) + index

    def _informative_sales(self) -> pd.DataFrame:
        """Products by groups: markets with instruments where an observed offer sells and is not its whole nest."""
        cell, product = self.choices.nest_cell, self.choices.nest_product
        rows = self.tables.instrument_rows(self.tables.cell_market[cell], product)
        sells = self.offer_counts.observed_nests if self.estimator == "all_offers" else self.bought_alone
        usable = sells[cell, product] & (np.bincount(self.choices.graph.edge_nest) > 1) & (rows >= 0)
        counts = np.zeros((len(self.tables.products), len(self.groups)), dtype=np.int64)
        np.add.at(counts, (product[usable], self.cell_group[cell[usable]]), 1)
        return pd.DataFrame(counts)

    def _producer_classes(self) -> pd.Series:
        producers, problems = self.tables.products["producer"], Problems()
        classes = {member: name for name, members in self.specification.producer_classes.items() for member in members}
        problems.add_each(
            sorted(set(classes) - set(producers)),
            lambda name: f"producer_classes: '{name}' is no producer in products. {suggestion(name, set(producers))}",
        )
        problems.raise_if_any()
        return producers.replace(classes)


def _pool(classes: pd.Series, sales: pd.DataFrame) -> tuple[Ints, pd.Index]:
    """Number the products' classes, merging the smallest until each has enough sales in every column."""
    totals = sales.groupby(classes).sum()
    totals = totals.loc[totals.min(axis="columns").sort_values(kind="stable").index]
    rare = int((totals.min(axis="columns") < FEWEST_OBSERVATIONS).sum())
    if rare:
        enough = int((totals.cumsum().min(axis="columns") < FEWEST_OBSERVATIONS).sum()) + 1
        classes = classes.mask(classes.isin(totals.index[: max(rare, enough)]), POOLED)
    return pd.factorize(classes, sort=True)
