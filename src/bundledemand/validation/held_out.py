"""How well the model predicts each offer's purchases in periods whose sales it has not seen."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import xlogy

from bundledemand.core.arrays import Flags, Floats, Ints, sums
from bundledemand.core.errors import NotApplicable
from bundledemand.markets.tables import MarketTables
from bundledemand.ponl.estimate import estimate
from bundledemand.ponl.estimators.refits import moments_of, restrict
from bundledemand.ponl.model.inversion import NESTING_FLOOR
from bundledemand.ponl.model.model import PonlModel
from bundledemand.ponl.model.specification import Specification
from bundledemand.ponl.results.prediction import LEAST_COVERAGE, Predictor

FOLDS = 4
# `no_price_response` is the PONL with α at zero, and `averages` also has β at zero.
MODELS = ["ponl", "logit", "no_price_response", "averages"]


def period_numbers(tables: MarketTables) -> Ints:
    """Each market's period, counted in order of time where periods are numbers."""
    periods = tables.markets.drop_duplicates("market")["period"]
    numbers = pd.to_numeric(periods, errors="coerce")
    return (periods if numbers.isna().any() else numbers).factorize(sort=True)[0]


def predictions(
    tables: MarketTables, specification: Specification, estimator: str, rivals: bool = True
) -> pd.DataFrame:
    """By cell and offer: the `purchases` that hold it, and each model's prediction while its period was held out.

    Every fourth period is held out in turn. Bundles that the other periods never saw are left out on both sides.
    Without `rivals`, only the PONL predicts.
    """
    period = period_numbers(tables)
    if period.max() == 0:
        raise NotApplicable("There is one period, so none can be held out.")
    folds = range(min(FOLDS, period.max() + 1))
    frames = [_fold(tables, specification, estimator, period % FOLDS != fold, rivals) for fold in folds]
    frame = pd.concat(frames, ignore_index=True)
    return frame.assign(period=period[tables.cell_market[frame["cell"]]])


def _fold(
    tables: MarketTables, specification: Specification, estimator: str, known: Flags, rivals: bool
) -> pd.DataFrame:
    fit = estimate(estimator, tables.only(known), specification)
    usable, model = fit.restricted or fit, PonlModel(tables, fit.specification, estimator)
    if not usable.diagnostics.converged or not model.groups.equals(fit.model.groups):
        raise NotApplicable("Without the held-out periods the fit does not converge, or a group buys nothing.")
    predictor = Predictor(model.with_nesting_of(fit.model), known)
    if predictor.coverage < LEAST_COVERAGE:
        raise NotApplicable(
            f"Only {predictor.coverage:.0%} of purchases are of offers that also have a price where they did not sell."
        )
    choices = predictor.model.choices
    edges = np.flatnonzero((predictor.predicted & ~known[tables.cell_market[choices.bundle_cell]])[choices.edge_bundle])
    bundle = choices.edge_bundle[edges]
    keys = choices.bundle_cell[bundle] * len(tables.prices) + predictor.model.edge_price_rows[edges]
    keys, offer = np.unique(keys, return_inverse=True)
    columns = {"purchases": predictor.count}
    for name, parameters in zip(
        MODELS if rivals else MODELS[:1], _parameters(fit.model, usable.parameters.to_numpy()), strict=False
    ):
        columns[name], converged = predictor.expected(parameters, known)
        if not converged:
            raise NotApplicable(f"The fixed effects of the model {name} do not converge.")
    cell, row = np.divmod(keys, len(tables.prices))
    return pd.DataFrame(
        {"cell": cell, "row": row} | {name: sums(offer, v[bundle], len(keys)) for name, v in columns.items()}
    )


def _parameters(model: PonlModel, estimate: Floats) -> Iterator[Floats]:
    """For each of `MODELS`. The logit is estimated from the same moments."""
    estimate = estimate.clip(*model.bounds(NESTING_FLOOR, 1))
    yield estimate
    position, means = np.arange(len(estimate)), len(model.mean_names)
    plain = PonlModel(model.tables, replace(model.specification, random_coefficient="none"), model.estimator)
    logit = restrict(moments_of(plain), estimate[:means], logit=True)
    if not logit.converged:
        raise NotApplicable("Without the held-out periods the logit does not converge.")
    yield np.append(logit.parameters, np.zeros(len(estimate) - means))
    yield estimate * ((position >= len(model.groups)) & (position < means))
    yield estimate * model.is_nesting


def deviances(predicted: pd.DataFrame) -> pd.DataFrame:
    """Periods by models."""
    count, mean = predicted[["purchases"]].to_numpy(), predicted.filter(MODELS).clip(lower=1e-12)
    return (2 * (xlogy(count, count / mean) - count + mean)).groupby(predicted["period"]).sum()


def scores(predicted: pd.DataFrame) -> pd.DataFrame:
    """Model, measure and value. `gain` is the fall in deviance from no price response; its error is by period."""
    by_period = deviances(predicted)
    gain = by_period.rsub(by_period["no_price_response"], axis="index")
    measures = {
        "deviance": by_period.sum(),
        "gain": gain.sum(),
        "gain_std_error": gain.std() * np.sqrt(len(gain)),
        "predicted_purchases": predicted[MODELS].sum(),
        "purchases": predicted["purchases"].sum(),
        "observations": len(predicted),
    }
    return (
        pd.DataFrame(measures, index=MODELS)
        .stack(future_stack=True)
        .rename_axis(["model", "measure"])
        .rename("value")
        .reset_index()
    )


def warnings(measures: pd.DataFrame) -> list[str]:
    deviance = measures[measures["measure"] == "deviance"].set_index("model")["value"]
    rivals = {"no_price_response": "a model without price response", "logit": "a logit"}
    return [
        f"In held-out periods the PONL predicts worse than {label}: a deviance of {deviance['ponl']:,.0f} against "
        f"{deviance[name]:,.0f}."
        for name, label in rivals.items()
        if deviance["ponl"] > deviance[name] * (1 + 1e-6)
    ]
