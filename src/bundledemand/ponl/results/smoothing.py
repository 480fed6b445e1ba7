"""Posterior mean shares, in which a bundle that nobody happened to buy still exists. Never estimate on them.

A count is Poisson around the model's prediction times two gamma shocks: its nest's, and its own.
"""

import numpy as np

from bundledemand.core.arrays import Floats, Ints, sums
from bundledemand.core.notices import Notice, NoticeKind, Severity
from bundledemand.ponl.model.choices import Bundles
from bundledemand.ponl.model.prediction import LEAST_COVERAGE, Predictor
from bundledemand.ponl.results.offers import Offers

# A shock's variance is at least this, so that a large count always outweighs the prediction.
LEAST_VARIANCE = 1e-3
LEAST_COUNT = 1e-9

LITTLE_SMOOTHED = NoticeKind("little_smoothed", Severity.CARE, "few purchases could be smoothed")
SMOOTHER_NOT_CONVERGED = NoticeKind("smoother_not_converged", Severity.CARE, "the smoothed shares have not converged")


def smoothed_offers(predictor: Predictor, parameters: Floats, market_weights: Ints) -> Offers:
    """The offers of the smoothed choice sets, with the smoother's notices."""
    bundles, warnings = _smooth(predictor, parameters, market_weights)
    model = predictor.model.with_bundles(bundles)
    return Offers(model, labels=(predictor.code, predictor.labels), bought=predictor.count > 0, warnings=warnings)


def smoothed_bundles(predictor: Predictor, parameters: Floats, market_weights: Ints) -> Bundles:
    """The predictor's bundles with their smoothed shares. Those that are not predicted keep their counts."""
    bundles, _ = _smooth(predictor, parameters, market_weights)
    return bundles


def shock_variances(predictor: Predictor, expected: Floats, cell_weights: Floats | Ints) -> tuple[float, float]:
    """The variances of a nest's shock and of a bundle's.

    They are found by moments: how bundles of one nest move together, and how each varies.
    """
    choices = predictor.model.choices
    # Only a bundle of one product has its nest's shock in full.
    pure = predictor.everywhere & (np.diff(choices.graph.bundle_edges) == 1)
    mean = expected * pure
    count = predictor.count * pure
    gap = count - mean

    size = _in_nests(predictor, mean)
    squared_means = _in_nests(predictor, mean**2)
    squared_gaps = _in_nests(predictor, gap**2)
    weight = cell_weights[choices.nest_cell] / (1 + size)
    pairs = float(weight @ (size**2 - squared_means))
    alone = float(weight @ squared_means)

    of_nest = LEAST_VARIANCE
    if pairs > 1e-9 * alone:
        covariation = float(weight @ (_in_nests(predictor, gap) ** 2 - squared_gaps))
        of_nest = max(covariation / pairs, LEAST_VARIANCE)
    of_both = 0.0
    if alone > 0:
        of_both = float(weight @ (squared_gaps - _in_nests(predictor, count))) / alone
    return of_nest, max((1 + of_both) / (1 + of_nest) - 1, LEAST_VARIANCE)


def _smooth(predictor: Predictor, parameters: Floats, market_weights: Ints) -> tuple[Bundles, list[Notice]]:
    tables = predictor.model.tables
    warnings = []
    if predictor.coverage < LEAST_COVERAGE:
        text = f"Only {predictor.coverage:.0%} of purchases are smoothed. List the prices of unsold offers too."
        warnings.append(LITTLE_SMOOTHED(text))
    if predictor.predicted.any():
        expected, converged = predictor.expected(parameters, market_weights)
        if not converged:
            warnings.append(SMOOTHER_NOT_CONVERGED("The fixed effects behind the smoothed shares did not converge."))
        ratio = _posterior_ratios(predictor, expected, market_weights[tables.cell_market])
    else:
        not_buying = tables.markets["trips"].to_numpy() - tables.buying_trips
        ratio = predictor.count / not_buying[predictor.model.choices.bundle_cell]
    return predictor.bundles._replace(ratio=ratio), warnings


def _posterior_ratios(predictor: Predictor, expected: Floats, cell_weights: Ints) -> Floats:
    """Each bundle's smoothed share over the outside option's."""
    choices = predictor.model.choices
    tables = predictor.model.tables
    cell = choices.bundle_cell
    of_nest, of_bundle = shock_variances(predictor, expected, cell_weights)
    count = predictor.count * predictor.predicted

    nest_shock = _mean_shock(of_nest, _in_nests(predictor, count), _in_nests(predictor, expected))
    allocation = np.exp(choices.graph.log_weight)
    prior = expected * np.exp(choices.over_edges(allocation * np.log(nest_shock)[choices.graph.edge_nest]))
    smoothed = np.where(predictor.predicted, prior * _mean_shock(of_bundle, count, prior), predictor.count)

    # All else that a trip can end in is smoothed as one more bundle, of which the outside option keeps its part.
    trips = tables.markets["trips"].to_numpy()
    rest = trips - sums(cell, count, choices.cells)
    expected_rest = trips - sums(cell, expected, choices.cells)
    smoothed_rest = expected_rest * _mean_shock(of_bundle, rest, expected_rest)
    outside = smoothed_rest * (trips - tables.buying_trips)
    return smoothed.clip(LEAST_COUNT) * rest[cell] / outside[cell]


def _mean_shock(variance: float, observed: Floats, expected: Floats) -> Floats:
    """The posterior mean of a gamma shock that has mean 1 and this variance."""
    return (1 + variance * observed) / (1 + variance * expected)


def _in_nests(predictor: Predictor, per_bundle: Floats) -> Floats:
    """The sum over each nest's bundles."""
    choices = predictor.model.choices
    return sums(choices.graph.edge_nest, per_bundle[choices.edge_bundle], len(choices.nest_product))
