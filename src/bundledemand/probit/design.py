"""A panel seen through a specification: its bundles, equations and coefficients, as arrays."""

from collections.abc import Mapping
from copy import copy
from functools import cached_property
from itertools import combinations, compress
from numbers import Real
from typing import Self

import numpy as np
import pandas as pd

from bundledemand.core.amounts import require_tax_in_range
from bundledemand.core.arrays import Flags, Floats, Ints
from bundledemand.core.errors import InputError, Problems, suggestion
from bundledemand.core.notices import Notice
from bundledemand.econometrics.traps import few_clusters, price_copies
from bundledemand.markets.panel import Panel
from bundledemand.probit.checks import blank_results, free_prices
from bundledemand.probit.common_shocks import with_controls
from bundledemand.probit.scale import Scale
from bundledemand.probit.specification import ProbitSpecification
from bundledemand.probit.terms import CONSTANT, first_stages, instrument_names, list_terms
from bundledemand.probit.utilities import UtilityLayout
from bundledemand.reading.columns import typed
from bundledemand.reading.periods import period_order
from bundledemand.reading.text import column_name

MOST_GOODS = {"all": 7, "pairs": 30}
MOST_NUMBERS = 1_000_000_000
# Every bundle has this bit, which closes them all for a household that is absent.
ABSENT = 2**30
ALL_CLOSED = 2 * ABSENT - 1


class ProbitDesign:
    """The arrays that the samplers work on.

    Equations are the goods' utilities, the pairs' bundle effects and any first stages, in that order. The first two
    kinds are the *indices*, of which a bundle's utility is a sum. The *errors* ν are those of utilities and first
    stages. The samplers call every first stage a price equation, whichever regressor it explains.

    Attributes:
        stages: The endogenous regressors. `explained` has each one's row of `data`.
        holds: Bundles × goods, one where the bundle holds the good.
        links: Bundles × indices, one where the index is part of the bundle's utility.
        bits: For each bundle, a bit for each of its goods, and `ABSENT`.
        names: The coefficients. The first `utility_count` are those of the indices.
        equation, column, coefficient: For each term, its equation, its row of `data` and its place in `names`.
        price_coefficient: For each good, the place in `names` of its utility's coefficient on price.
        free: Errors × factors, false where a loading is held at zero.
        data: Periods × rows × households, standardised by `scale`, and zero where a household is absent. The first
            rows are the sampler's, one per good; the prices follow, and then each other variable once.
        error_units: Each error's unit: a utility's is the model's own, and a regressor's its standard deviation.
        prices: Goods × periods × households, in their own units.
        choice: Periods × households: the chosen bundle, or -1 where the household is absent.
        closed: Periods × households. A bundle is out of the choice set if this has a bit in common with its `bits`.
    """

    def __init__(self, panel: Panel, specification: ProbitSpecification) -> None:
        self.panel = with_controls(panel, specification)
        self.specification = specification
        self.goods = panel.goods
        self.stages = first_stages(self.panel, specification)
        self.error_names = [*self.goods, *(stage.column for stage in self.stages)]
        self._list_bundles()
        self._variables = self._number_terms()
        self.explained: Ints = np.array([self.row_of(stage.column) for stage in self.stages], dtype=int)
        self.free = self._free_loadings()
        self._require_purchases_to_vary()
        self._fill(self._variables)
        self._require_variation()
        self._require_instruments()

    def _list_bundles(self) -> None:
        goods = len(self.goods)
        allowed = self.specification.bundles
        if goods > MOST_GOODS[allowed]:
            pairs_will_do = goods <= MOST_GOODS["pairs"] and self.panel.buys.sum(axis=1).max() <= 2
            remedy = "Set bundles to pairs, or merge goods." if pairs_will_do else "Merge goods, or leave some out."
            raise InputError(
                f"{self.panel.file}: {goods} goods, but the limit is {MOST_GOODS[allowed]} with "
                f"bundles='{allowed}'. {remedy}"
            )
        largest = goods if allowed == "all" else 2
        bundles = [bundle for size in range(largest + 1) for bundle in combinations(self.goods, size)]
        self.bundle_names = ["+".join(bundle) or "none" for bundle in bundles]
        self.holds = np.array([[good in bundle for good in self.goods] for bundle in bundles], dtype=float)
        self.bits = (_as_bits(self.holds) + ABSENT).astype(np.int32)

        holds_pair = [self.holds[:, j] * self.holds[:, k] for j, k in combinations(range(goods), 2)]
        self.links = np.column_stack([self.holds, *holds_pair])
        self.indices = self.links.shape[1]
        self.link_products = self.links.T @ self.links

    def _number_terms(self) -> list[str]:
        """Returns the variables, in the order of their rows in `data`."""
        goods = len(self.goods)
        terms = list_terms(self.panel, self.specification)
        prices = [f"price_{good}" for good in self.goods]
        variables = list(dict.fromkeys(prices + [term.column for term in terms]))
        self.coefficient, self.names = pd.factorize(pd.Index([term.coefficient for term in terms]))
        self.equation: Ints = np.array([term.equation for term in terms])
        self.column: Ints = np.array([goods + variables.index(term.column) for term in terms])
        self.in_utility = self.equation < self.indices
        self.utility_count = self.coefficient[self.in_utility].max() + 1
        # Price is the first term of each utility.
        self.price_coefficient = self.coefficient[np.searchsorted(self.equation, np.arange(goods))]

        link_bundle, link_index = np.nonzero(self.links)
        self.layout = UtilityLayout(
            bundles=len(self.links),
            indices=self.indices,
            target=self.equation[self.in_utility],
            column=self.column[self.in_utility],
            link_bundle=np.ascontiguousarray(link_bundle),
            link_index=np.ascontiguousarray(link_index),
            bits=self.bits,
        )
        return variables

    def _free_loadings(self) -> Flags:
        errors = len(self.error_names)
        factors = self.specification.factor_count(errors)
        free = np.ones((errors, factors), dtype=bool)
        for equation, factor in self.specification.zero_loadings:
            if equation not in self.error_names or factor not in range(1, factors + 1):
                raise InputError(
                    f"zero_loadings: cannot use [{equation}, {factor}]. The equations are "
                    f"{', '.join(self.error_names)}, and the factors 1 to {factors}."
                )
            free[self.error_names.index(str(equation)), int(factor) - 1] = False
        return free

    def _require_purchases_to_vary(self) -> None:
        panel = self.panel
        always = (panel.buys | ~panel.on_sale).all(axis=0)
        never = ~panel.buys.any(axis=0)
        problems = Problems()
        problems.add_each(
            np.array(self.goods)[always | never],
            lambda good: (
                f"{panel.file}: {good} is bought always or never, so nothing can be learnt about it. An empty price "
                "means that it was not on sale: give its price also where it was not bought, or remove its columns."
            ),
        )
        problems.raise_if_any()

    def _fill(self, variables: list[str]) -> None:
        """Turn the panel's rows into arrays by period and household."""
        panel = self.panel
        goods = len(self.goods)
        problems = Problems()
        table, unknown = self._typed_table(variables, problems)
        remedy = "Set bundles to all." if goods <= MOST_GOODS["all"] else "Merge goods, or leave some out."
        chosen = pd.Index(_as_bits(self.holds).astype(int)).get_indexer(_as_bits(panel.buys))
        problems.add_each(
            table.index[chosen < 0],
            lambda row: f"{panel.file}, row {row}: more than two goods, but bundles='pairs'. {remedy}",
        )
        problems.raise_if_any()

        period, self.periods = pd.factorize(table["period"])
        household, self.households = pd.factorize(table["household"], sort=True)
        periods = len(self.periods)
        households = len(self.households)
        rows = goods + len(variables)
        if periods * rows * households > MOST_NUMBERS:
            raise InputError(
                f"{panel.file}: {periods:,} periods × {households:,} households is too large. Use longer periods."
            )

        values = np.ma.array(table[variables].to_numpy(dtype=float).T, mask=unknown)
        self.scale = self._scale_of(values, constant=goods + variables.index(CONSTANT))
        self.error_units = np.append(np.ones(goods), self.scale.spread[self.explained])
        standardised = (values.T - self.scale.centre[goods:]) / self.scale.spread[goods:]

        self.data: Floats = np.zeros((periods, rows, households))
        self.data[period, goods:, household] = standardised.filled(0)
        self.prices = np.zeros((goods, periods, households))
        self.prices[:, period, household] = values[:goods].filled(0)
        self.choice: Ints = np.full((periods, households), -1)
        self.choice[period, household] = chosen
        self.closed = np.full((periods, households), ALL_CLOSED, dtype=np.int32)
        self.closed[period, household] = _as_bits(~panel.on_sale)

    def _typed_table(self, variables: list[str], problems: Problems) -> tuple[pd.DataFrame, Flags]:
        """The panel with its variables as numbers, and which of them are unknown, as variables × choices.

        A good that is not on sale needs no values in the columns that only its equations use.
        """
        panel = self.panel
        table = panel.table.assign(**{CONSTANT: 1.0})
        unknown = np.zeros((len(variables), len(table)), dtype=bool)
        for good in self._sometimes_off_sale():
            off_sale = ~panel.on_sale[:, good]
            used_by_others = self.column[~np.isin(self.equation, self._equations_of(good))]
            for place in np.setdiff1d(self.column, used_by_others) - len(self.goods):
                unknown[place] = off_sale
                values = table[variables[place]]
                # Any known value will pass the check of types; it is masked afterwards.
                table[variables[place]] = values.mask(off_sale, values[~off_sale].iloc[0])
        return typed(table, panel.file, problems, numbers=variables), unknown

    def row_of(self, column: str) -> int:
        """The row of `data` that holds a column of the panel."""
        return len(self.goods) + self._variables.index(column)

    def _equations_of(self, good: int) -> list[int]:
        """A good's utility, and the first stages of its own regressors."""
        stages = [number for number, stage in enumerate(self.stages) if stage.good == self.goods[good]]
        return [good, *(self.indices + number for number in stages)]

    def _sometimes_off_sale(self) -> list[int]:
        return np.flatnonzero(~self.panel.on_sale.all(axis=0)).tolist()

    def _scale_of(self, values: np.ma.MaskedArray, constant: int) -> Scale:
        """`values` are variables × choices, and `constant` is the row of `data` that holds ones."""
        goods = len(self.goods)
        varies = (np.ma.ptp(values, axis=1) > 0).filled(False)
        standardised = varies & (self.specification.prior_scale == "standardised")
        return Scale(
            centre=np.pad(np.where(standardised, values.mean(axis=1), 0), (goods, 0)),
            spread=np.pad(np.where(standardised, values.std(axis=1), 0), (goods, 0)),
            equation=self.equation,
            column=self.column,
            coefficient=self.coefficient,
            constant=constant,
            explained=np.append(np.full(self.indices, -1), self.explained),
        )

    def _require_variation(self) -> None:
        """A prior would hide a constant or collinear variable behind an arbitrary number."""
        lost = list(self.names[_collinear(self.information())])
        # The zeros that stand in where a good is not on sale would pass for variation.
        unshared = np.bincount(self.coefficient)[self.coefficient] == 1
        for good in self._sometimes_off_sale():
            rows = self._data_on_sale(good)
            for equation in self._equations_of(good):
                terms = np.flatnonzero(unshared & (self.equation == equation))
                values = rows[:, self.column[terms]]
                explained = terms[_collinear(values.T @ values)]
                lost += list(self.names[self.coefficient[explained]])
        problems = Problems()
        problems.add_each(
            dict.fromkeys(lost),
            lambda name: (
                f"{self.panel.file}: the variable of {name} is constant or collinear with others. Leave it out of "
                "the model or, if it is a price, bring periods in which it differs."
            ),
        )
        problems.raise_if_any()

    def _require_instruments(self) -> None:
        """A good's endogenous regressors need as many instruments."""
        if not self.stages:
            return
        names = instrument_names(self.panel, self.specification)
        for good in self.goods:
            columns = [stage.column for stage in self.stages if stage.good in (good, None)]
            if len(columns) > len(names):
                raise InputError(
                    f"endogenous: {good} has {len(columns)} endogenous regressors ({', '.join(columns)}), which need "
                    f"as many instruments, but there are {len(names)}. Add some, or list fewer regressors."
                )

    def household_variables(self) -> pd.DataFrame:
        """Households by the constant and those of the utilities' variables that do not vary within a household."""
        present = self.choice >= 0
        first = present.argmax(axis=0)
        found = {}
        for row in np.unique(self.layout.column):
            values = self.data[first, row, np.arange(len(first))]
            if ((self.data[:, row] == values) | ~present).all():
                found[self._variables[row - len(self.goods)]] = values
        return pd.DataFrame(found)

    @property
    def present(self) -> Floats:
        """Periods × households, one where the household chose."""
        return (self.choice >= 0).astype(float)

    @property
    def loading_periods(self) -> int:
        """How many sets of loadings there are: one for each period if they vary, and otherwise one."""
        return len(self.periods) if self.specification.heterogeneity == "varying_loadings" else 1

    def on_sale(self, good: int) -> Flags:
        """Periods × households, true where the household could buy the good."""
        return self.closed & 2**good == 0

    def _data_on_sale(self, good: int) -> Floats:
        """The choices in which a good was on sale × the rows of `data`."""
        return self.data.transpose(0, 2, 1)[self.on_sale(good)]

    def price_regressors(self, stage: int) -> Ints:
        """The rows of `data` in a first stage: the constant, the covariates and the instruments."""
        return self.column[self.equation == self.indices + stage]

    def seen_in(self, stage: int) -> Flags:
        """Periods × households, true for the choices that a first stage has: all, or those with its good on sale."""
        good = self.stages[stage].good
        return self.choice >= 0 if good is None else self.on_sale(self.goods.index(good))

    def only(self, kept: Flags) -> Self:
        """A copy with the households absent wherever `kept`, periods × households, is false."""
        part = copy(self)
        part.data = self.data * kept[:, None]
        part.choice = np.where(kept, self.choice, -1)
        part.closed = np.where(kept, self.closed, ALL_CLOSED).astype(np.int32)
        return part

    @cached_property
    def traps(self) -> list[Notice]:
        """Warnings about what the data can show, whatever the chains do."""
        found = few_clusters(len(self.households), "Tastes are learnt from households, so bring more of them.")
        for good, name in enumerate(self.goods):
            found += free_prices(self.prices[good][self.on_sale(good)], name)
        found += period_order(pd.Series(self.periods)).notices(self.panel.file, "the rates of buying again")
        found += self._blank_results()
        if not self.stages:
            return found
        names = instrument_names(self.panel, self.specification)
        for number, stage in enumerate(self.stages):
            rows = self.data.transpose(0, 2, 1)[self.seen_in(number)]
            exogenous, instruments = np.hsplit(rows[:, self.price_regressors(number)], [-len(names)])
            found += price_copies(rows[:, self.explained[number]], instruments, exogenous, names, stage.column)
        return found

    def _blank_results(self) -> list[Notice]:
        """Notes on the results that these data leave blank."""
        ever_open = (np.unique(self.closed)[:, None] & self.bits == 0).sum(axis=0) > 0
        followed = self.choice[:-1][(self.choice[:-1] >= 0) & (self.choice[1:] >= 0)]
        ever_followed = self.holds[np.unique(followed)].sum(axis=0) > 0
        return blank_results(
            never_offered=list(compress(self.bundle_names, ~ever_open)),
            never_followed=list(compress(self.goods, ~ever_followed)),
        )

    def by_good(self, tax: Mapping[str, float]) -> list[float]:
        """The tax on each good, in their order."""
        amounts = {column_name(good): amount for good, amount in tax.items()}
        for good, amount in amounts.items():
            if good not in self.goods:
                raise InputError(f"The tax is on '{good}', which is not a good. {suggestion(good, self.goods)}")
            self._check_tax(good, amount)
        return [amounts.get(good, 0) for good in self.goods]

    def _check_tax(self, good: str, amount: float) -> None:
        """Refuse a tax that is no finite number, is out of all proportion to the price, or makes that negative."""
        place = f"The tax on {good} (the setting probit_tax, or the argument tax) is {amount!r}"
        advice = "It is an amount that is added to the price, in that price's units."
        if isinstance(amount, bool) or not isinstance(amount, Real) or not np.isfinite(float(amount)):
            raise InputError(f"{place}, but must be a finite number. {advice}")
        number = list(self.goods).index(good)
        prices = self.prices[number][self.on_sale(number)]
        typical = float(np.median(np.abs(prices)))
        if typical > 0:
            require_tax_in_range(amount / typical, place, good, advice)
        # Prices that are centred, or in logs, have no floor.
        if prices.min() > 0 and amount <= -typical:
            raise InputError(f"{place}, but a subsidy must be less than the median price, {typical:.4g}. {advice}")

    def information(self) -> Floats:
        """H'H at unit error variances, from the bundle-by-index matrix; H itself is never built."""
        products = np.zeros((self.data.shape[1],) * 2)
        for rows in self.data:
            products += rows @ rows.T
        weights = np.eye(self.equation.max() + 1)
        weights[: self.indices, : self.indices] = self.link_products
        of_terms = weights[np.ix_(self.equation, self.equation)] * products[np.ix_(self.column, self.column)]
        owns = np.eye(len(self.names))[self.coefficient]
        return owns.T @ of_terms @ owns


def _as_bits(of_goods: np.ndarray) -> np.ndarray:
    """Each row of zeros and ones as one number, with a bit for each good."""
    return of_goods @ 2 ** np.arange(of_goods.shape[1])


def _collinear(products: Floats) -> list[int]:
    """The variables that earlier ones explain, from their cross-products."""
    left = products
    lost = []
    for k in range(len(products)):
        if left[k, k] > 1e-11 * products[k, k]:
            left = left - np.outer(left[k], left[k]) / left[k, k]
        else:
            lost.append(k)
    return lost
