"""How well the model predicts each offer's purchases in periods whose sales it has not seen."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import xlogy

from bundledemand.core.arrays import Flags, Floats, Ints, sums
from bundledemand.core.errors import NotApplicable, shortlist
from bundledemand.core.notices import Notice, NoticeKind, Severity
from bundledemand.markets.tables import MarketTables
from bundledemand.ponl.estimate import estimate
from bundledemand.ponl.estimators.refits import moments_of, restrict
from bundledemand.ponl.model.inversion import NESTING_FLOOR
from bundledemand.ponl.model.model import PonlModel
from bundledemand.ponl.model.prediction import LEAST_COVERAGE, Predictor
from bundledemand.ponl.model.specification import Specification
from bundledemand.ponl.results.fit import Fit
from bundledemand.reading.periods import period_order

FOLDS = 4
# `no_price_response` is the PONL with α at zero, and `averages` also has β at zero.
MODELS = ["ponl", "logit", "no_price_response", "averages"]
# A fit with the category nest is also set against the paper's model, estimated on its own.
WITHOUT_NEST = "no_category_nest"

PRICES_DO_NOT_HELP = NoticeKind("prices_do_not_help", Severity.GRAVE, "prices do not help to predict held-out periods")
LOGIT_IS_BETTER = NoticeKind("logit_is_better", Severity.CARE, "a logit predicts held-out periods better")


def models_in(predicted: pd.DataFrame) -> list[str]:
    return [name for name in [*MODELS, WITHOUT_NEST] if name in predicted]


def period_numbers(tables: MarketTables) -> Ints:
    """Each market's period, counted in order of time."""
    return period_order(tables.markets.drop_duplicates("market")["period"]).numbers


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
    frames = [_fold(tables, specification, estimator, known=period % FOLDS != fold, rivals=rivals) for fold in folds]
    frame = pd.concat(frames, ignore_index=True)
    return frame.assign(period=period[tables.cell_market[frame["cell"]]])


def _fold(
    tables: MarketTables, specification: Specification, estimator: str, known: Flags, rivals: bool
) -> pd.DataFrame:
    """The predictions for the markets that are not `known`, from a fit on those that are."""
    try:
        fit = estimate(estimator, tables.only(known), specification)
    except NotApplicable as reason:
        raise NotApplicable(f"Without the held-out periods the model cannot be estimated. {reason}") from reason
    model = PonlModel(tables, fit.specification, estimator)
    if absent := model.groups.difference(fit.model.groups).tolist():
        raise NotApplicable(f"Without the held-out periods the group {shortlist(absent)} buys nothing.")
    estimates = _usable_estimates(fit)
    predictor = Predictor(model.with_nesting_of(fit.model), known)
    if predictor.coverage < LEAST_COVERAGE:
        raise NotApplicable(
            f"Only {predictor.coverage:.0%} of purchases are of offers that also have a price where they did not sell."
        )
    parameters = {"ponl": estimates}
    if rivals:
        parameters |= _rivals(fit.model, estimates)
    counts = {"purchases": predictor.count}
    for name, values in parameters.items():
        counts[name], converged = predictor.expected(values, known)
        if not converged:
            raise NotApplicable(f"The fixed effects of the model {name} do not converge.")
    return _by_offer(predictor, counts, known)


def _usable_estimates(fit: Fit) -> Floats:
    usable = fit.restricted or fit
    if not usable.diagnostics.converged:
        raise NotApplicable("Without the held-out periods the fit does not converge.")
    return usable.parameters.to_numpy().clip(*fit.model.bounds(NESTING_FLOOR, 1))


def _rivals(model: PonlModel, estimates: Floats) -> dict[str, Floats]:
    """The parameters of the other `MODELS`. The logit is estimated from the same moments, without any nest."""
    is_mean = ~model.layout.flags("variance", "mu")
    of_the_paper = replace(model.specification, category_nest="none")
    plain = PonlModel(model.tables, replace(of_the_paper, random_coefficient="none"), model.estimator)
    logit = restrict(moments_of(plain), estimates[is_mean], logit=True)
    if not logit.converged:
        raise NotApplicable("Without the held-out periods the logit does not converge.")
    logit_parameters = model.layout.vector(mu=1)
    logit_parameters[is_mean] = logit.parameters
    rivals = {
        "logit": logit_parameters,
        "no_price_response": estimates * model.layout.flags("beta", "lambda", "mu"),
        "averages": estimates * model.layout.flags("lambda", "mu"),
    }
    if model.has_category_nest:
        rivals[WITHOUT_NEST] = np.append(_usable_estimates(estimate(model.estimator, model.tables, of_the_paper)), 1)
    return rivals


def _by_offer(predictor: Predictor, counts: dict[str, Floats], known: Flags) -> pd.DataFrame:
    """The `counts` of the held-out bundles that are predicted, added up by `cell` and `row` of the prices."""
    model = predictor.model
    choices = model.choices
    is_scored = predictor.predicted & ~known[model.tables.cell_market[choices.bundle_cell]]
    edges = np.flatnonzero(is_scored[choices.edge_bundle])
    bundle = choices.edge_bundle[edges]
    price_count = len(model.tables.prices)
    edge_keys = choices.bundle_cell[bundle] * price_count + model.edge_price_rows[edges]
    keys, offer = np.unique(edge_keys, return_inverse=True)
    cell, row = np.divmod(keys, price_count)
    totals = {name: sums(offer, values[bundle], len(keys)) for name, values in counts.items()}
    return pd.DataFrame({"cell": cell, "row": row, **totals})


def deviances(predicted: pd.DataFrame) -> pd.DataFrame:
    """The Poisson deviance of `predictions`, as a table of periods by models."""
    count = predicted[["purchases"]].to_numpy()
    mean = predicted[models_in(predicted)].clip(lower=1e-12)
    by_offer = 2 * (xlogy(count, count / mean) - count + mean)
    return by_offer.groupby(predicted["period"]).sum()


def scores(predicted: pd.DataFrame) -> pd.DataFrame:
    """A table of model, measure and value.

    `gain` is the fall in deviance from no price response, and its error is by period.
    """
    by_period = deviances(predicted)
    gain = by_period.rsub(by_period["no_price_response"], axis="index")
    measures = {
        "deviance": by_period.sum(),
        "gain": gain.sum(),
        "gain_std_error": gain.std() * np.sqrt(len(gain)),
        "predicted_purchases": predicted[models_in(predicted)].sum(),
        "purchases": predicted["purchases"].sum(),
        "observations": len(predicted),
    }
    stacked = pd.DataFrame(measures, index=models_in(predicted)).stack(future_stack=True)
    return stacked.rename_axis(["model", "measure"]).reset_index(name="value")


def defeats(measures: pd.DataFrame) -> list[Notice]:
    """A notice for each rival that predicts better than the PONL, from the table of `scores`."""
    deviance = measures[measures["measure"] == "deviance"].set_index("model")["value"]
    notices = []
    for rival, label, kind in (
        ("no_price_response", "a model without price response", PRICES_DO_NOT_HELP),
        ("logit", "a logit", LOGIT_IS_BETTER),
    ):
        if deviance["ponl"] > deviance[rival] * (1 + 1e-6):
            comparison = f"a deviance of {deviance['ponl']:,.0f} against {deviance[rival]:,.0f}"
            notices.append(kind(f"In held-out periods the PONL predicts worse than {label}: {comparison}."))
    return notices
