"""A panel seen through a specification: its bundles, equations and coefficients, as arrays."""

from collections.abc import Mapping
from copy import copy
from functools import cached_property
from itertools import combinations
from typing import Self

import numpy as np
import pandas as pd

from bundledemand.core.arrays import Flags, Floats, Ints
from bundledemand.core.errors import InputError, Problems, suggestion
from bundledemand.econometrics.traps import few_clusters, price_copies
from bundledemand.markets.panel import Panel
from bundledemand.probit.kernels import Layout
from bundledemand.probit.scale import Scale
from bundledemand.probit.specification import ProbitSpecification
from bundledemand.reading.columns import typed
from bundledemand.reading.text import column_name

MOST_GOODS = {"all": 7, "pairs": 30}
MOST_NUMBERS = 1_000_000_000
CONSTANT = "constant"
# Every bundle has this bit, which closes them all for a household that is absent.
ABSENT = 2**30


class ProbitDesign:
    """Equations are the goods' utilities, the pairs' bundle effects and any price equations, in that order.

    `data` is periods × rows × households, and zero where a household is absent. Its first rows are the sampler's,
    one per good; the prices follow, and then each other variable once. Term m puts the coefficient
    `coefficient[m]` on the row `column[m]` in the equation `equation[m]`. The rows are standardised by `scale`.

    A bundle is out of a choice set if `closed`, periods × households, has a bit in common with the bundle's `bits`.
    """

    def __init__(self, panel: Panel, specification: ProbitSpecification) -> None:
        self.panel, self.specification, self.goods = panel, specification, panel.goods
        goods, limit = len(self.goods), MOST_GOODS[specification.bundles]
        if goods > limit:
            remedy = " Set bundles to pairs, or merge goods." if specification.bundles == "all" else ""
            raise InputError(
                f"{panel.file}: {goods} goods, but the limit is {limit} with bundles='{specification.bundles}'.{remedy}"
            )
        sizes = range(goods + 1 if specification.bundles == "all" else 3)
        self.holds = np.array(
            [np.isin(range(goods), part) for size in sizes for part in combinations(range(goods), size)], dtype=float
        )
        self.bundle_names = ["+".join(np.array(self.goods)[row > 0]) or "none" for row in self.holds]
        pairs = list(combinations(range(goods), 2))
        links = np.column_stack([self.holds, *(self.holds[:, j] * self.holds[:, k] for j, k in pairs)])
        self.links, self.indices, self.link_products = links, links.shape[1], links.T @ links
        self.bits = (self.holds @ 2 ** np.arange(goods) + ABSENT).astype(np.int32)
        self.error_names = self.goods + [f"price_{good}" for good in self.goods] * specification.endogenous

        terms = self._terms(pairs)
        self.coefficient, self.names = pd.factorize(pd.Index([name for _, _, name in terms]))
        variables = list(
            dict.fromkeys([*(f"price_{good}" for good in self.goods), *(column for _, column, _ in terms)])
        )
        self.equation: Ints = np.array([equation for equation, _, _ in terms])
        self.column: Ints = np.array([goods + variables.index(column) for _, column, _ in terms])
        self.in_utility = self.equation < self.indices
        link_bundle, link_index = (np.ascontiguousarray(part) for part in np.nonzero(links))
        self.layout = Layout(
            len(links),
            self.indices,
            self.equation[self.in_utility],
            self.column[self.in_utility],
            link_bundle,
            link_index,
            self.bits,
        )
        # The coefficients of utilities and bundle effects come first.
        self.utility_count = self.coefficient[self.in_utility].max() + 1
        self.price_coefficient = self.coefficient[
            [np.flatnonzero((self.equation == j) & (self.column == goods + j))[0] for j in range(goods)]
        ]
        self.free = self._free_loadings()
        self._fill(variables)

    def _terms(self, pairs: list[tuple[int, int]]) -> list[tuple[int, str, str]]:
        """Each term's equation, column and coefficient name."""
        specification, goods, terms = self.specification, self.goods, []

        def name(block: str, owner: str, variable: str) -> str:
            return f"{block}[{'all' if variable in specification.common else owner}, {variable}]"

        for j, good in enumerate(goods):
            for variable in ("price", CONSTANT, *specification.covariates):
                terms.append((j, self._column(variable, good), name("utility", good, variable)))
        for number, (j, k) in enumerate(pairs):
            pair = f"{goods[j]}+{goods[k]}"
            for variable in (CONSTANT, *specification.pair_covariates):
                terms.append((len(goods) + number, self._column(variable, pair), name("bundle", pair, variable)))
        for j, good in enumerate(goods if specification.endogenous else []):
            for variable in (CONSTANT, *specification.covariates, *self._instruments()):
                terms.append((self.indices + j, self._column(variable, good), f"price[{good}, {variable}]"))
        return terms

    def _instruments(self) -> list[str]:
        names = self.specification.instruments
        if names is None:
            endings = sorted((f"_{good}" for good in self.goods), key=len, reverse=True)
            columns = [column for column in self.panel.table if column.startswith("instrument")]
            names = [
                next((column.removesuffix(end) for end in endings if column.endswith(end)), column)
                for column in columns
            ]
        if not names:
            raise InputError(
                f"{self.panel.file}: endogenous prices need instruments. Start their columns' names with `instrument`, "
                "or, in probit_model, list them as instruments or set endogenous to false."
            )
        return list(dict.fromkeys(names))

    def _column(self, variable: str, owner: str) -> str:
        for column in map(column_name, (f"{variable}_{owner}", variable)):
            if variable == CONSTANT or column in self.panel.table:
                return CONSTANT if variable == CONSTANT else column
        known = self.panel.table.columns
        raise InputError(
            f"{self.panel.file}: there is no column '{variable}' or '{variable}_{owner}'. {suggestion(variable, known)}"
        )

    def _free_loadings(self) -> np.ndarray:
        free = np.ones((len(self.error_names), self.specification.factor_count(len(self.error_names))), dtype=bool)
        for equation, factor in self.specification.zero_loadings:
            if equation not in self.error_names or factor not in range(1, free.shape[1] + 1):
                raise InputError(
                    f"zero_loadings: cannot use [{equation}, {factor}]. The equations are "
                    f"{', '.join(self.error_names)}, "
                    f"and the factors 1 to {free.shape[1]}."
                )
            free[self.error_names.index(str(equation)), int(factor) - 1] = False
        return free

    def _fill(self, variables: list[str]) -> None:
        panel, problems, goods = self.panel, Problems(), len(self.goods)
        problems.add_each(
            np.array(self.goods)[(panel.buys | ~panel.on_sale).all(axis=0) | ~panel.buys.any(axis=0)],
            lambda good: (
                f"{panel.file}: {good} is bought always or never, so nothing can be learnt about it. An empty price "
                "means that it was not on sale."
            ),
        )
        problems.raise_if_any()
        table, unknown = panel.table.assign(**{CONSTANT: 1.0}), np.zeros((len(variables), len(panel.table)), dtype=bool)
        # A good that is not on sale needs no values in the columns that only its equations use.
        for j in np.flatnonzero(~panel.on_sale.all(axis=0)):
            of_others = self.column[~np.isin(self.equation, [j, self.indices + j])]
            for row in np.setdiff1d(self.column, of_others) - goods:
                unknown[row] = ~panel.on_sale[:, j]
                table[variables[row]] = table[variables[row]].mask(
                    unknown[row], table[variables[row]][~unknown[row]].iloc[0]
                )
        table = typed(table, panel.file, problems, numbers=variables)
        codes = self.holds @ 2 ** np.arange(goods)
        chosen = pd.Index(codes.astype(int)).get_indexer(panel.buys @ 2 ** np.arange(goods))
        problems.add_each(
            table.index[chosen < 0], lambda row: f"{panel.file}, row {row}: more than two goods, but bundles='pairs'."
        )
        problems.raise_if_any()
        period, self.periods = pd.factorize(table["period"])
        household, self.households = pd.factorize(table["household"], sort=True)
        shape = (len(self.periods), goods + len(variables), len(self.households))
        if np.prod(shape, dtype=float) > MOST_NUMBERS:
            raise InputError(
                f"{panel.file}: {shape[0]:,} periods × {shape[2]:,} households is too large. Use longer periods."
            )
        values = np.ma.array(table[variables].to_numpy(dtype=float).T, mask=unknown)
        standardise = (np.ma.ptp(values, axis=1) > 0).filled(False) & (self.specification.prior_scale == "standardised")
        centre, spread = (
            np.pad(np.where(standardise, part, 0), (goods, 0)) for part in (values.mean(1), values.std(1))
        )
        explained = np.append(np.full(self.indices, -1), goods + np.arange(goods))[: self.equation.max() + 1]
        terms = (self.equation, self.column, self.coefficient)
        self.scale = Scale(centre, spread, terms, goods + variables.index(CONSTANT), explained)
        # Each error's unit: a utility's is the model's own, and a price's its standard deviation.
        self.error_units = np.append(np.ones(goods), self.scale.spread[goods : 2 * goods])[: len(self.error_names)]
        self.data: Floats = np.zeros(shape)
        self.data[period, goods:, household] = ((values.T - centre[goods:]) / self.scale.spread[goods:]).filled(0)
        self.prices = np.zeros((goods, *shape[::2]))
        self.prices[:, period, household] = values[:goods].filled(0)
        self.choice: Ints = np.full(shape[::2], -1)
        self.choice[period, household] = chosen
        self.closed = np.full(shape[::2], 2 * ABSENT - 1, dtype=np.int32)
        self.closed[period, household] = ~panel.on_sale @ 2 ** np.arange(goods)
        self._require_variation()

    @property
    def present(self) -> Floats:
        return (self.choice >= 0).astype(float)

    def on_sale(self, good: int) -> Flags:
        """Periods × households."""
        return self.closed & 2**good == 0

    def only(self, kept: Flags) -> Self:
        """With the households absent wherever `kept`, periods × households, is false."""
        part = copy(self)
        part.data, part.choice = self.data * kept[:, None], np.where(kept, self.choice, -1)
        part.closed = np.where(kept, self.closed, 2 * ABSENT - 1).astype(np.int32)
        return part

    @cached_property
    def traps(self) -> list[str]:
        """Warnings about what the data can show, whatever the chains do."""
        found = few_clusters(len(self.households), "Tastes are learnt from households, so bring more of them.")
        excluded = len(self.specification.covariates) + 1
        for j, good in enumerate(self.goods):
            if free := (self.prices[j][self.on_sale(j)] <= 0).sum():
                found.append(
                    f"Prices of zero or less: {free:,} of {good} are taken as they are. Leave a price empty where "
                    "the good was not on sale."
                )
        for j, good in enumerate(self.goods if self.specification.endogenous else []):
            rows = self.data.transpose(0, 2, 1)[self.on_sale(j)]
            values, price = rows[:, self.column[self.equation == self.indices + j]], rows[:, len(self.goods) + j]
            found += price_copies(
                price, values[:, excluded:], values[:, :excluded], self._instruments(), f"price_{good}"
            )
        return found

    def by_good(self, tax: Mapping[str, float]) -> list[float]:
        tax = {column_name(good): amount for good, amount in tax.items()}
        for good in tax.keys() - set(self.goods):
            raise InputError(f"The tax is on '{good}', which is not a good. {suggestion(good, self.goods)}")
        return [tax.get(good, 0) for good in self.goods]

    def products(self) -> Floats:
        """The sums of squares and products of the rows of `data`."""
        return sum((rows @ rows.T for rows in self.data), np.zeros((self.data.shape[1],) * 2))

    def information(self, products: Floats) -> Floats:
        """H'H at unit error variances, from the bundle-by-index matrix; H itself is never built."""
        weights = np.eye(self.equation.max() + 1)
        weights[: self.indices, : self.indices] = self.link_products
        of_terms = weights[np.ix_(self.equation, self.equation)] * products[np.ix_(self.column, self.column)]
        owns = np.eye(len(self.names))[self.coefficient]
        return owns.T @ of_terms @ owns

    def _require_variation(self) -> None:
        """A prior would hide a constant or collinear variable behind an arbitrary number."""
        lost = list(self.names[_collinear(self.information(self.products()))])
        # The zeros that stand in where a good is not on sale would pass for variation.
        own = np.bincount(self.coefficient)[self.coefficient] == 1
        for j in np.flatnonzero(~self.panel.on_sale.all(axis=0)).tolist():
            rows = self.data.transpose(0, 2, 1)[self.on_sale(j)]
            for equation in (j, self.indices + j):
                terms = np.flatnonzero(own & (self.equation == equation))
                values = rows[:, self.column[terms]]
                lost += [
                    name
                    for name in self.names[self.coefficient[terms][_collinear(values.T @ values)]]
                    if name not in lost
                ]
        problems = Problems()
        problems.add_each(
            lost, lambda name: f"{self.panel.file}: the variable of {name} is constant or collinear with others."
        )
        problems.raise_if_any()


def _collinear(products: Floats) -> list[int]:
    """The variables that earlier ones explain, from their cross-products."""
    size, lost = np.diag(products).copy(), []
    for k in range(len(size)):
        if products[k, k] > 1e-11 * size[k]:
            products = products - np.outer(products[k], products[k]) / products[k, k]
        else:
            lost.append(k)
    return lost
