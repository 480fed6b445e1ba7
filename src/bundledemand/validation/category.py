"""The category as a whole: whether shoppers leave it as the model assumes, and whether they only buy earlier."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from bundledemand.core.arrays import Floats, Ints, find
from bundledemand.core.errors import NotApplicable
from bundledemand.core.notices import Notice, NoticeKind, Severity
from bundledemand.econometrics.diagnostics import REJECTION_LEVEL
from bundledemand.econometrics.linear import Clusters
from bundledemand.econometrics.poisson import poisson_iv
from bundledemand.ponl.estimate import estimate
from bundledemand.ponl.estimators.category_moments import seasons
from bundledemand.ponl.model.model import PonlModel
from bundledemand.ponl.results.elasticities import of_category
from bundledemand.ponl.results.fit import Fit
from bundledemand.validation.contradictions import CONTRADICTED, Doubt
from bundledemand.validation.elasticities import doubt_about
from bundledemand.validation.market_series import MarketSeries, market_series

COLUMNS = ["measure", "value", "std_error"]
# Of a two-sided test. It is laxer than the others', since a missed rebound overstates every permanent policy.
STOCKPILING_LEVEL = 0.05

MU_REJECTED = NoticeKind(
    "category_nest_rejected", Severity.CARE, "the data reject how many shoppers it has leave the category"
)
STOCKPILING = NoticeKind("stockpiling", Severity.CARE, "households stockpile, so a permanent policy does less")

# Each measure's value and standard error.
Findings = dict[str, tuple[float, float]]


def as_table(findings: Findings) -> pd.DataFrame:
    return pd.DataFrame([(measure, *found) for measure, found in findings.items()], columns=COLUMNS)


def mu_against_assumed(fit: Fit) -> tuple[Findings, list[Notice]]:
    """μ as estimated, with Wald's tests of μ = 1 and of the μ that the fit's policies use."""
    nested = fit
    if not fit.model.estimates_mu:
        nested = estimate(fit.model.estimator, fit.model.tables, replace(fit.specification, category_nest="estimated"))
    mu, error = nested.estimates.loc["mu", ["estimate", "std_error"]]
    if not (nested.diagnostics.converged and error > 0):
        raise NotApplicable("The fit with category_nest=estimated does not converge.")
    used = min(fit.model.mu(fit.parameters.to_numpy()), 1)
    findings = {
        "mu": (mu, error),
        "mu_used": (used, np.nan),
        "mu_p_value": (2 * ndtr(-abs(mu - 1) / error), np.nan),
    }
    if abs(mu - used) < ndtri(1 - REJECTION_LEVEL / 2) * error:
        return findings, []
    found = f"The data reject μ = {used:g}: it is estimated at {mu:.2f} (s.e. {error:.2f})."
    if mu < used:
        meaning = "Shoppers who leave a brand buy another more often than the model has it, so it makes brands too weak"
        meaning += " substitutes, and the category too elastic. Set category_nest=estimated."
    elif used < 1:
        meaning = "The model makes the category less elastic than it is. Set category_nest=estimated."
    else:
        meaning = (
            "The category is more elastic than any category_nest allows, as when sales draw shoppers to the store."
        )
    return findings, [MU_REJECTED(f"{found} {meaning}")]


def category_elasticities(fit: Fit, baseline_shares: str | None) -> tuple[Findings, list[Notice]]:
    """The elasticity of the category's volume to all its prices, by the model and by three regressions."""
    demand = (fit.restricted or fit).demand(baseline_shares=baseline_shares)
    findings = {"model": (of_category(demand), np.nan)} | _regressions(fit.model)
    if not np.isfinite(findings["regression"]).all():
        raise NotApplicable("The category's prices do not vary enough within a store and season.")
    return findings, _contradiction(findings, doubt_about(fit)) + _stockpiling(findings)


def _regressions(model: PonlModel) -> Findings:
    """Poisson regressions of volume per trip on the log price index, with an effect for each store and season.

    `controlled` adds the characteristics. `same_period` and `next_period` come from one with the last period's index
    too, and `lasting` is their sum.
    """
    series = market_series(model, seller=np.zeros(len(model.tables.products), dtype=np.int64))
    season = np.zeros_like(series.period)
    season[model.tables.cell_market] = seasons(model)
    level = series.store * (season.max() + 1) + season

    def regress(regressors: list[Floats], instruments: list[Floats], rows: Ints) -> list[tuple[float, float]]:
        clusters = Clusters(len(rows), series.period[rows])
        x = np.hstack(regressors)[rows]
        z = np.hstack(instruments)[rows]
        found = poisson_iv(series.volume[rows, 0], series.trips[rows], x, z, level[rows], clusters)
        return list(zip(*found, strict=True))

    everywhere = np.arange(len(level))
    controls = series.varying_characteristics(0)
    findings = {
        "regression": regress([series.prices], [series.instruments], everywhere)[0],
        "controlled": regress([series.prices, *controls], [series.instruments, *controls], everywhere)[0],
    }
    previous = _previous_markets(series)
    followers = np.flatnonzero(previous >= 0)
    if len(followers):
        earlier = series.prices[previous]
        instruments = [series.instruments, series.instruments[previous]]
        findings["same_period"], findings["next_period"] = regress([series.prices, earlier], instruments, followers)
        # With the change in place of the earlier index, the present one's coefficient is the sum of the two.
        findings["lasting"] = regress([series.prices, earlier - series.prices], instruments, followers)[0]
    return findings


def _previous_markets(series: MarketSeries) -> Ints:
    """Each market's store in the period before, or -1."""
    keys = series.store * (series.period.max() + 2) + series.period
    order = np.argsort(keys)
    return np.append(order, -1)[find(keys[order], keys - 1)]


def _contradiction(findings: Findings, doubt: Doubt) -> list[Notice]:
    ours, _ = findings["model"]
    theirs, their_error = findings["controlled"]
    if not doubt.rejects(ours, theirs, their_error):
        return []
    return [
        CONTRADICTED(f"The data contradict the model's elasticity of the category ({ours:.2f} against {theirs:.2f}).")
    ]


def _stockpiling(findings: Findings) -> list[Notice]:
    rebound, error = findings.get("next_period", (np.nan, np.nan))
    at_once, _ = findings.get("same_period", (np.nan, np.nan))
    if not (rebound > ndtri(1 - STOCKPILING_LEVEL / 2) * error and at_once < 0):
        return []
    borrowed = min(-rebound / at_once, 1)
    return [
        STOCKPILING(
            f"Households stockpile: volume's elasticity is {at_once:.2f} in the period of a price change and "
            f"{rebound:+.2f} (s.e. {error:.2f}) in the next, so {borrowed:.0%} of the response is borrowed. The model "
            "counts it all, so a permanent policy would change volume by about that much less than it says. Longer "
            "periods, by period_weeks, leave out more of the borrowing."
        )
    ]
