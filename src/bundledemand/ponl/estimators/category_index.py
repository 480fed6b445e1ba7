"""The regressor from which μ is estimated, and its instrument.

The regressor is ln G as prices and characteristics alone predict it. The ln G of a cell's own shares would not do,
since it is just that cell's log odds of buying. The instrument is the same at the prices that the instruments predict.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from bundledemand.core.arrays import Flags, Floats, Ints, expand, offsets, sums
from bundledemand.markets.checks import ELSEWHERE
from bundledemand.ponl.model.inversion import NESTING_FLOOR
from bundledemand.ponl.model.model import PonlModel
from bundledemand.ponl.model.prediction import Predictor

# For a derivative, a parameter moves by its standard error; but α, λ and σ² by no more than this share of themselves.
LONGEST_STEP = 0.02


class Index(NamedTuple):
    """ln G in each cell, at some parameters. It is NaN where no bundle is predicted.

    Attributes:
        parameters: Those of the first step.
        value: At the cell's own prices.
        instrument: At the prices that the instruments predict.
        slopes: The derivative of `value`, cells by parameters.
        converged: Whether the bundles' mean utilities were found.
    """

    parameters: Floats
    value: Floats
    instrument: Floats
    slopes: Floats
    converged: bool


class CategoryIndex:
    """Predicts ln G for a model, which is that of the first step.

    Attributes:
        coverage: The share of purchases whose prices it follows. The others hold an offer that has a price only where
            it sold.
    """

    def __init__(self, model: PonlModel) -> None:
        self._model = model
        self._predictor = Predictor(model)
        self._offers = _PricedOffers(model)
        self._rare = _RareBundles(self._predictor, self._offers)
        self._instrumented_prices = _instrumented_prices(self._predictor, self._offers)
        self.coverage = self._predictor.coverage + self._rare.purchases / self._predictor.count.sum()

    def at(self, parameters: Floats, errors: Floats | None = None) -> Index:
        """The slopes are zero for a parameter that has none of the `errors`."""
        model = self._model
        parameters = np.where(model.is_nesting, parameters.clip(NESTING_FLOOR), parameters)
        means, converged = self._predictor.mean_utilities(parameters)
        value = self._log_size(parameters, means, model.prices)
        instrument = self._log_size(parameters, means, self._instrumented_prices)

        slopes = np.zeros((len(value), len(parameters)))
        if errors is not None:
            longest = np.where(model.layout.flags("beta"), np.inf, LONGEST_STEP * np.abs(parameters))
            steps = np.minimum(errors, longest)
            for position in np.flatnonzero(steps > 0):
                moved = parameters.copy()
                moved[position] += steps[position]
                moved_means, _ = self._predictor.mean_utilities(moved, start=means)
                slopes[:, position] = (self._log_size(moved, moved_means, model.prices) - value) / steps[position]
        return Index(parameters, value, instrument, slopes, converged)

    def _log_size(self, parameters: Floats, mean_utilities: Floats, prices: Floats) -> Floats:
        predictor = self._predictor
        of_predicted = predictor.log_size(parameters, mean_utilities + predictor.utilities(parameters, prices))
        return self._rare.added_to(of_predicted, parameters, prices)


class _PricedOffers:
    """The rows of `prices`, by the offer that they are of.

    Attributes:
        offer: Each row's offer.
        count: The number of offers.
        usable: Whether a row's price would be listed whatever was sold.
    """

    def __init__(self, model: PonlModel) -> None:
        _, product, units = model.tables.priced_offers
        self.offer: Ints = pd.factorize(product * (units.max() + 1) + units)[0]
        self.count = int(self.offer.max()) + 1
        self.usable: Flags = ~model.offer_counts.revealing

    def deviations(self, columns: Floats) -> Floats:
        """Each column less its mean over the offer's usable rows. It is zero where it is missing, and in other rows."""
        known = pd.DataFrame(columns).where(pd.Series(self.usable), axis="index")
        return (known - known.groupby(self.offer).transform("mean")).fillna(0).to_numpy().reshape(columns.shape)


class _RareBundles:
    """The bundles that are bought too rarely to be predicted one by one. They enter ln G to first order.

    Most are of several products, and cost more than the others. Without them ln G would follow prices too little, and
    μ would be overstated.

    Attributes:
        purchases: How often they were bought.
    """

    def __init__(self, predictor: Predictor, offers: _PricedOffers) -> None:
        model = predictor.model
        choices = model.choices
        tables = model.tables
        self._model = model
        self._offers = offers
        self._appeal = offers.deviations(predictor.model.known_characteristics)

        has_usable_prices = choices.over_edges(~offers.usable[model.edge_price_rows]) == 0
        bought = predictor.count * (has_usable_prices & ~predictor.predicted)
        self.purchases = float(bought.sum())
        group = model.cell_group[choices.bundle_cell]
        groups = len(model.groups)
        in_index = sums(group, bought + predictor.count * predictor.predicted, groups).clip(1e-300)
        share = bought / in_index[group]
        self._cell_share = sums(group, share, groups)[model.cell_group]

        # An element is a row of `prices` in one of its market's cells.
        cells = np.flatnonzero(model.visited)
        market_rows = offsets(tables.priced_offers.market, len(tables.market_names))
        place, self._row = expand(market_rows, tables.cell_market[cells])
        self._cell = cells[place]
        edge_kind = offers.offer[model.edge_price_rows] * groups + group[choices.edge_bundle]
        element_kind = offers.offer[self._row] * groups + model.cell_group[self._cell]
        edge_share = share[choices.edge_bundle]
        allocation = np.exp(choices.graph.log_weight)
        self._price_weight = sums(edge_kind, edge_share, offers.count * groups)[element_kind]
        self._appeal_weight = sums(edge_kind, edge_share * allocation, offers.count * groups)[element_kind]

    def added_to(self, of_predicted: Floats, parameters: Floats, prices: Floats) -> Floats:
        """The ln G of all bundles, but for a constant in each group."""
        if not self.purchases:
            return of_predicted
        model = self._model
        alpha = model.layout.part(parameters, "alpha")[model.cell_group[self._cell]]
        appeal = self._appeal @ model.layout.part(parameters, "beta")
        dearer = self._offers.deviations(prices)
        utility = self._appeal_weight * appeal[self._row] - self._price_weight * alpha * dearer[self._row]
        return (1 - self._cell_share) * of_predicted + sums(self._cell, utility, len(of_predicted))


def _instrumented_prices(predictor: Predictor, offers: _PricedOffers) -> Floats:
    """For each row of `prices`, the price that the instruments and the characteristics predict.

    It comes from a regression of the price, relative to the offer's mean, weighted by the offer's revenue. Single units
    have one regression, and larger offers another.
    """
    model = predictor.model
    tables = model.tables
    market, product, units = tables.priced_offers
    dearer = offers.deviations(model.prices)
    mean_price = model.prices - dearer
    excluded = model.instruments_of(market, product)
    if ELSEWHERE in tables.prices:
        excluded = np.column_stack([excluded, tables.prices[ELSEWHERE].to_numpy() / mean_price])
    regressors = offers.deviations(np.column_stack([excluded, model.known_characteristics]))

    rows = model.edge_price_rows
    spent = predictor.count[model.choices.edge_bundle] * model.prices[rows]
    root = np.sqrt(sums(offers.offer[rows], spent, offers.count))[offers.offer]
    fitted = np.zeros(len(dearer))
    for chosen in (units == 1, units > 1):
        weighted = root[chosen, None] * regressors[chosen]
        coefficients = np.linalg.lstsq(weighted, (root * dearer / mean_price)[chosen])[0]
        fitted[chosen] = regressors[chosen] @ coefficients
    return mean_price * (1 + fitted)
