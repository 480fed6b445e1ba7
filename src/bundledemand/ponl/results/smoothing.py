"""Posterior mean shares, in which a bundle that nobody happened to buy still exists. Never estimate on them.

A count is Poisson around the model's prediction times two gamma shocks: its nest's, and its own.
"""

import warnings

import numpy as np

from bundledemand.core.arrays import Floats, Ints, sums
from bundledemand.ponl.model.choices import Bundles
from bundledemand.ponl.results.offers import Offers
from bundledemand.ponl.results.prediction import LEAST_COVERAGE, Predictor

# A shock's variance is at least this, so that a large count always outweighs the prediction.
LEAST_VARIANCE = 1e-3
LEAST_COUNT = 1e-9


def shock_variances(predictor: Predictor, expected: Floats, cell_weights: Floats | Ints) -> tuple[float, float]:
    """Of a nest's shock and of a bundle's, by moments: how bundles of one nest move together, and how each varies."""
    choices = predictor.model.choices
    nest, nests = choices.graph.edge_nest, len(choices.nest_product)
    # Only a bundle of one product has its nest's shock in full.
    pure = predictor.everywhere & (np.diff(choices.graph.bundle_edges) == 1)
    mean, count = (expected * pure)[choices.edge_bundle], (predictor.count * pure)[choices.edge_bundle]
    gap = count - mean
    totals = [sums(nest, values, nests) for values in (mean, mean**2, gap, gap**2, count)]
    size, squares, excess, spread, bought = totals
    weight = cell_weights[choices.nest_cell] / (1 + size)
    pairs, alone = float(weight @ (size**2 - squares)), float(weight @ squares)
    shared = (
        max(float(weight @ (excess**2 - spread)) / pairs, LEAST_VARIANCE) if pairs > 1e-9 * alone else LEAST_VARIANCE
    )
    whole = float(weight @ (spread - bought)) / alone if alone > 0 else 0.0
    return shared, max((1 + whole) / (1 + shared) - 1, LEAST_VARIANCE)


def smoothed_offers(predictor: Predictor, parameters: Floats, market_weights: Ints) -> Offers:
    model = predictor.model.with_bundles(smoothed_bundles(predictor, parameters, market_weights))
    return Offers(model, (predictor.code, predictor.labels), predictor.count > 0)


def smoothed_bundles(predictor: Predictor, parameters: Floats, market_weights: Ints) -> Bundles:
    """Bundles that are not predicted keep their counts."""
    choices, tables = predictor.model.choices, predictor.model.tables
    if predictor.coverage < LEAST_COVERAGE:
        text = f"Only {predictor.coverage:.0%} of purchases are smoothed. List the prices of unsold offers too."
        warnings.warn(text, stacklevel=2)
    if not predictor.predicted.any():
        return predictor.bundles._replace(
            ratio=predictor.count / (tables.markets["trips"].to_numpy() - tables.buying_trips)[choices.bundle_cell]
        )
    expected, converged = predictor.expected(parameters, market_weights)
    if not converged:
        warnings.warn("The fixed effects behind the smoothed shares did not converge.", stacklevel=2)
    of_nest, of_bundle = shock_variances(predictor, expected, market_weights[tables.cell_market])
    count, trips = predictor.count * predictor.predicted, tables.markets["trips"].to_numpy()

    def factor(variance: float, observed: Floats, mean: Floats) -> Floats:
        return (1 + variance * observed) / (1 + variance * mean)

    nest = choices.graph.edge_nest
    in_nests = (sums(nest, values[choices.edge_bundle], len(choices.nest_product)) for values in (count, expected))
    prior = expected * np.exp(
        choices.over_edges(np.exp(choices.graph.log_weight) * np.log(factor(of_nest, *in_nests))[nest])
    )
    smoothed = np.where(predictor.predicted, prior * factor(of_bundle, count, prior), predictor.count)

    # All else that a trip can end in is smoothed as one more bundle, of which the outside option keeps its part.
    rest, mean = (trips - sums(choices.bundle_cell, values, choices.cells) for values in (count, expected))
    outside = (mean * factor(of_bundle, rest, mean) * (trips - tables.buying_trips))[choices.bundle_cell]
    ratio = smoothed.clip(LEAST_COUNT) * rest[choices.bundle_cell] / outside
    return predictor.bundles._replace(ratio=ratio)
