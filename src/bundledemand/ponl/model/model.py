"""Market tables seen through a specification and an estimator: choice sets, prices and parameters."""

from collections.abc import Sequence
from copy import copy
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from bundledemand.core.arrays import Flags, Floats, Ints, take
from bundledemand.core.errors import NotApplicable, Problems, shortlist, suggestion
from bundledemand.core.notices import Notice, NoticeKind, Severity
from bundledemand.core.parameters import Block, Layout
from bundledemand.econometrics.traps import DEMAND_RISES
from bundledemand.markets.checks import NOT_CHARACTERISTICS, POSTED
from bundledemand.markets.tables import MarketTables
from bundledemand.ponl.model.characteristic_instruments import characteristic_instruments
from bundledemand.ponl.model.choices import Bundles, ChoiceSets
from bundledemand.ponl.model.estimators import ESTIMATORS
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
# The search for μ stays this near to zero.
LARGEST_MU = 10.0

NESTING_OUTSIDE = NoticeKind("nesting_outside_range", Severity.CARE, "a λ is outside (0, 1]")
MU_ABOVE_ONE = NoticeKind("category_nest_above_one", Severity.NOTE, "μ exceeds 1, and is held at 1 for policies")
NESTING_NOT_POSITIVE = NoticeKind("nesting_not_positive", Severity.GRAVE, "a λ is zero or negative")
OUT_OF_RANGE = NoticeKind("parameter_out_of_range", Severity.GRAVE, "a parameter is outside the model's range")


class NestingParameters(NamedTuple):
    """The names of the λ, and a matrix of groups by products that says which of them applies."""

    names: list[str]
    applies: Ints


class PonlModel:
    """What an estimator, and all that is built on its fit, sees of the market tables.

    Attributes:
        traits: The record of the estimator.
        layout: The parameters, in the blocks `alpha` (by group), `beta`, `lambda`, `variance` (by group, and empty
            without a random coefficient) and `mu` (empty without the category nest).
        prices: The price that the estimator uses, for each row of the table `prices`.
        sizes: The true size of the offer in each of those rows, in units.
        choices: The bundles and nests of every cell, which is a market and group.
        groups: The groups that buy something. The others have no parameters.
        cell_group: Each cell's place in `groups`, or -1.
        nest_parameter: Which λ each nest has.
        bought_alone: Cells by products: whether a single unit was bought.
        affected_share: The share of purchases that hold a product never bought alone.
    """

    def __init__(self, tables: MarketTables, specification: Specification, estimator: str = "c2sls") -> None:
        self.tables = tables
        self.specification = specification
        self.estimator = estimator
        self.traits = ESTIMATORS[estimator]
        self.prices = self._chosen_prices()
        self.sizes = tables.offer_sizes

        bundles, self.bought_alone, self.affected_share = observed_bundles(tables, specification.never_alone)
        buying = np.unique(tables.cell_group[tables.buying_trips > 0])
        self.groups = tables.groups[buying]
        self.cell_group = self.groups.get_indexer(tables.groups)[tables.cell_group]
        if not self.traits.uses_larger_offers:
            self._require_single_units()
        self.choices = self._choice_sets(bundles)
        self._mu_names = ["mu"] if self.has_category_nest else []
        self._adopt(self._nesting_parameters())

    def with_bundles(self, bundles: Bundles) -> Self:
        """The same parameters and prices, on other choice sets."""
        other = copy(self)
        for derived in ("bundle_prices", "bundle_sizes", "edge_price_rows"):
            vars(other).pop(derived, None)
        other.choices = self._choice_sets(bundles)
        other._adopt(self._nesting)
        return other

    def with_nesting_of(self, other: "PonlModel") -> Self:
        """With the λ of a model of the same groups and products, which may have pooled them otherwise."""
        model = copy(self)
        model._adopt(other._nesting)
        return model

    def first_step(self) -> Self:
        """The model without μ among its parameters: the first step's effects for each cell absorb whatever μ is."""
        if not self._mu_names:
            return self
        model = copy(self)
        model._mu_names = []
        model._adopt(self._nesting)
        return model

    def without_mu(self, parameters: Floats) -> Floats:
        """The parameters of the `first_step`."""
        return parameters[~self.layout.flags("mu")]

    def mu(self, parameters: Floats) -> float:
        """The category nest's μ. Without one it is 1, which is the paper's model."""
        return float(self.layout.part(parameters, "mu").item()) if self._mu_names else 1.0

    @property
    def groups_without_single_units(self) -> list[str]:
        """The groups that buy something, but never one unit and nothing else."""
        buying = self.cell_group[self.bought_alone.any(axis=1)]
        return self.groups.delete(np.unique(buying)).tolist()

    @property
    def all_offers_remedy(self) -> str:
        """The settings that turn this fit into one by the estimator that needs no single units."""
        return "estimator=all_offers" + (" with random_coefficient=none" if self.has_random_coefficient else "")

    def _require_single_units(self) -> None:
        """Each group has its own α, and so needs single units of its own."""
        lacking = self.groups_without_single_units
        if self.bought_alone.any() and not lacking:
            return
        if self.bought_alone.any():
            cause = f"No purchase by the group {shortlist(lacking)} is a single unit"
            remedy = "or join that group to another"
        else:
            cause = "No purchase is a single unit"
            remedy = "or make the unit (unit_size) as large as a pack that is often bought on its own"
        raise NotApplicable(
            f"{cause}, and {self.traits.label} learns from single units. Use {self.all_offers_remedy}, {remedy}."
        )

    def _chosen_prices(self) -> Floats:
        paid = self.tables.prices["price"]
        if self.traits.prices == "paid":
            return paid.to_numpy()
        return self.tables.prices.get(POSTED, paid).fillna(paid).to_numpy()

    def _choice_sets(self, bundles: Bundles) -> ChoiceSets:
        tables = self.tables
        return ChoiceSets.build(bundles, len(tables.markets), len(tables.products), self.specification.allocation)

    def _adopt(self, nesting: NestingParameters) -> None:
        """Give each nest its λ, and lay out all parameters."""
        self._nesting = nesting
        self.nest_parameter = self.nesting_index(self.choices.nest_cell, self.choices.nest_product)

        lambdas = Block("lambda", nesting.names)
        if self.traits.nesting_ceiling is not None:
            lambdas = lambdas._replace(lower=NESTING_FLOOR, upper=self.traits.nesting_ceiling)
        varying = self.groups if self.has_random_coefficient else []
        self.layout = Layout(
            [
                Block("alpha", [f"alpha[{group}]" for group in self.groups]),
                Block("beta", [f"beta[{name}]" for name in self.specification.characteristics]),
                lambdas,
                Block("variance", [f"variance[{group}]" for group in varying]),
                Block("mu", self._mu_names, -LARGEST_MU, LARGEST_MU),
            ]
        )

    @property
    def has_random_coefficient(self) -> bool:
        return self.specification.random_coefficient != "none"

    @property
    def has_category_nest(self) -> bool:
        return self.specification.category_nest != "none"

    @property
    def estimates_mu(self) -> bool:
        return self.specification.category_nest == "estimated"

    @property
    def parameter_names(self) -> list[str]:
        return self.layout.names

    @property
    def nesting_names(self) -> list[str]:
        return self._nesting.names

    @property
    def is_nesting(self) -> Flags:
        return self.layout.flags("lambda")

    def bounds(self, lowest: float, highest: float) -> tuple[Floats, Floats]:
        """The bounds of all parameters, with these for λ and μ in place of the estimator's own."""
        lower, upper = self.layout.bounds()
        of_a_nest = self.layout.flags("lambda", "mu")
        return np.where(of_a_nest, lowest, lower), np.where(of_a_nest, highest, upper)

    def nesting_index(self, cell: Ints, product: Ints) -> Ints:
        """Which λ belongs to each cell and product."""
        return self._nesting.applies[self.cell_group[cell], product]

    def range_problems(self, parameters: Floats, lowest_nesting: float = 0) -> list[Notice]:
        """Why these are not the parameters of a household that maximises utility, if they are not."""

        def block(key: str) -> Sequence[tuple[str, float]]:
            return list(zip(self.layout.blocks[key].names, self.layout.part(parameters, key), strict=True))

        found = []
        if rising := [f"{name} = {value:.3f}" for name, value in block("alpha") if not value > 0]:
            found.append(
                DEMAND_RISES(f"Demand does not fall with price: {shortlist(rising)}, where α must be positive.")
            )
        if outside := {name: value for name, value in block("lambda") if not lowest_nesting < value <= 1}:
            found.append(_nesting_problem(outside))
        if negative := [f"{name} = {value:.3g}" for name, value in block("variance") if not value >= 0]:
            found.append(OUT_OF_RANGE(f"A variance is negative: {shortlist(negative)}."))
        return found + _mu_problems(self.mu(parameters))

    def utilities(self, parameters: Floats) -> Floats:
        """δ for every bundle, NaN in cells that cannot be inverted. A random coefficient is taken by quadrature."""
        choices = self.choices
        nesting = self.layout.part(parameters, "lambda")
        if self.has_random_coefficient:
            variance = self.layout.part(parameters, "variance")[self.cell_group[choices.bundle_cell]]
            nodes = self.specification.quadrature_nodes
            inverse = invert_mixed(choices, nesting, self.nest_parameter, variance, self.attribute, nodes).inverse
        else:
            inverse = invert(choices, nesting, self.nest_parameter)
        return np.where(inverse.solved[choices.bundle_cell], inverse.delta, np.nan)

    @cached_property
    def offer_counts(self) -> OfferCounts:
        return OfferCounts(self.tables, self.cell_group)

    @cached_property
    def bundle_prices(self) -> Floats:
        return self.choices.over_edges(self.prices[self.edge_price_rows])

    @cached_property
    def bundle_sizes(self) -> Floats:
        """The true size of each bundle, in units."""
        return self.choices.over_edges(self.sizes[self.edge_price_rows])

    @property
    def attribute(self) -> Floats:
        """What the random coefficient multiplies, for each bundle."""
        if self.specification.random_coefficient == "size":
            return self.bundle_sizes
        return self.bundle_prices

    @property
    def visited(self) -> Flags:
        """The cells that have trips, of a group that buys something."""
        return (self.tables.markets["trips"].to_numpy() > 0) & (self.cell_group >= 0)

    @cached_property
    def on_offer(self) -> Flags:
        """Cells by products: whether a single unit has a price there."""
        market, product, units = self.tables.priced_offers
        priced = np.zeros((len(self.tables.market_names), len(self.tables.products)), dtype=bool)
        single = np.flatnonzero(units == 1)
        priced[market[single], product[single]] = True
        return priced[self.tables.cell_market] & self.visited[:, None]

    @cached_property
    def edge_price_rows(self) -> Ints:
        """The row of `prices` for each edge: the offer that the bundle holds of that product."""
        nest = self.choices.graph.edge_nest
        market = self.tables.cell_market[self.choices.nest_cell[nest]]
        return self.tables.price_rows(market, self.choices.nest_product[nest], self.choices.edge_units)

    @cached_property
    def characteristics(self) -> Floats:
        """x for each row of `prices`. An offer that has none takes its product's single unit's."""
        tables = self.tables
        columns = [column_name(name) for name in self.specification.characteristics]
        available = tables.prices.columns.difference(list(NOT_CHARACTERISTICS))
        problems = Problems()
        problems.add_each(
            [column for column in columns if column not in tables.prices],
            lambda column: f"The prices have no characteristic '{column}'. {suggestion(column, available)}",
        )
        prices = typed(tables.prices, "prices", problems, optional_numbers=columns)
        problems.raise_if_any()

        values = prices[columns].to_numpy(dtype=np.float64)
        if not np.isnan(values).any():
            return values
        market, product, _ = tables.priced_offers
        of_single_unit = take(values, tables.price_rows(market, product, 1))
        return np.where(np.isnan(values), of_single_unit, values)

    @cached_property
    def known_characteristics(self) -> Floats:
        """The `characteristics`, with a missing one taken at its mean."""
        x = self.characteristics
        return np.where(np.isnan(x), np.nanmean(x, axis=0), x)

    @property
    def instrument_names(self) -> list[str]:
        """The columns of `instruments_of`."""
        return [*self.tables.instruments.columns.drop(["market", "product"]), *self._built_instruments]

    def instruments_of(self, market: Ints, product: Ints) -> Floats:
        """The excluded instruments of products in markets: the table's, then those made from characteristics."""
        given = take(self.tables.instrument_values, self.tables.instrument_rows(market, product))
        if self._built_instruments.empty:
            return given
        return np.hstack([given, self._built_instruments.to_numpy()[market * len(self.tables.products) + product]])

    @cached_property
    def _built_instruments(self) -> pd.DataFrame:
        kinds = self.specification.characteristic_instruments
        if not kinds:
            return pd.DataFrame()
        x = pd.DataFrame(self.known_characteristics, columns=list(self.specification.characteristics))
        return characteristic_instruments(self.tables, x, kinds)

    def _nesting_parameters(self) -> NestingParameters:
        nesting = self.specification.nesting
        shape = (len(self.groups), len(self.tables.products))
        group = np.broadcast_to(np.arange(len(self.groups))[:, None], shape)
        if nesting == "common":
            return NestingParameters(["lambda"], np.zeros(shape, dtype=np.int64))
        if nesting == "by_group":
            return NestingParameters([f"lambda[{name}]" for name in self.groups], group)

        sales = self._informative_sales()
        if nesting == "by_product":
            product_class, classes = _pool(self.tables.products["product"], sales.sum(axis="columns").to_frame())
            return NestingParameters([f"lambda[{name}]" for name in classes], np.broadcast_to(product_class, shape))
        product_class, classes = _pool(self._producer_classes(), sales)
        names = [f"lambda[{group_name}, {class_name}]" for group_name in self.groups for class_name in classes]
        return NestingParameters(names, group * len(classes) + product_class)

    def _informative_sales(self) -> pd.DataFrame:
        """Products by groups: markets with instruments where an observed offer sells and is not its whole nest."""
        cell = self.choices.nest_cell
        product = self.choices.nest_product
        sells = self.offer_counts.observed_nests if self.traits.uses_larger_offers else self.bought_alone
        has_instruments = self.tables.instrument_rows(self.tables.cell_market[cell], product) >= 0
        has_other_bundles = np.bincount(self.choices.graph.edge_nest) > 1
        usable = sells[cell, product] & has_other_bundles & has_instruments
        counts = np.zeros((len(self.tables.products), len(self.groups)), dtype=np.int64)
        np.add.at(counts, (product[usable], self.cell_group[cell[usable]]), 1)
        return pd.DataFrame(counts)

    def _producer_classes(self) -> pd.Series:
        """Each product's class of producers."""
        producers = self.tables.products["producer"]
        classes = {member: name for name, members in self.specification.producer_classes.items() for member in members}
        problems = Problems()
        problems.add_each(
            sorted(set(classes) - set(producers)),
            lambda name: f"producer_classes: '{name}' is no producer in products. {suggestion(name, set(producers))}",
        )
        problems.raise_if_any()
        return producers.replace(classes)


def _nesting_problem(outside: dict[str, float]) -> Notice:
    """A λ above 1 has a restricted fit to stand in for it. Nothing stands in for one at or near zero."""
    listed = shortlist([f"{name} = {value:.3f}" for name, value in outside.items()])
    if all(0 < value <= 1 for value in outside.values()):
        return OUT_OF_RANGE(f"Too close to zero for the shares to be inverted: {listed}.")
    kind = NESTING_OUTSIDE if all(value > 0 for value in outside.values()) else NESTING_NOT_POSITIVE
    return kind(f"Outside (0, 1], the range consistent with utility maximisation: {listed}.")


def _mu_problems(mu: float) -> list[Notice]:
    """A μ above 1 has a restricted fit to stand in for it. Nothing stands in for one that is not positive."""
    if 0 < mu <= 1:
        return []
    if np.isnan(mu):
        return [OUT_OF_RANGE("μ was not found.")]
    text = f"Outside (0, 1], the range consistent with utility maximisation: mu = {mu:.3f}."
    if mu > 1:
        return [MU_ABOVE_ONE(text)]
    remedy = "The data do not show the category's purchases falling as its prices rise. Set category_nest to a number."
    return [OUT_OF_RANGE(f"{text} {remedy}")]


def _pool(classes: pd.Series, sales: pd.DataFrame) -> tuple[Ints, pd.Index]:
    """Number the products' classes, merging the smallest until each has enough sales in every column."""
    totals = sales.groupby(classes).sum()
    smallest_first = totals.loc[totals.min(axis="columns").sort_values(kind="stable").index]
    rare = int((smallest_first.min(axis="columns") < FEWEST_OBSERVATIONS).sum())
    if rare:
        enough = int((smallest_first.cumsum().min(axis="columns") < FEWEST_OBSERVATIONS).sum()) + 1
        merged = smallest_first.index[: max(rare, enough)]
        classes = classes.mask(classes.isin(merged), POOLED)
    return pd.factorize(classes, sort=True)
