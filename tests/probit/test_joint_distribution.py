"""Geweke's test: alternating a sweep with a fresh draw of the data must leave the parameters at their prior."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from bundledemand import Panel, ProbitSpecification
from bundledemand.probit import pooling, sampler, shrinkage
from bundledemand.probit.chain import SAMPLERS
from bundledemand.probit.design import ProbitDesign
from bundledemand.probit.sampler import Sampler, starting_state

pytestmark = pytest.mark.slow

HOUSEHOLDS = 5
PERIODS = 2
PRIOR_DRAWS = 2500
ROUNDS = 3000
BATCHES = 30
# The chance, at most, that a right sampler fails one case.
FALSE_ALARMS = 0.01
CASES = {
    "varying loadings, boosted": {"factors": 2, "zero_loadings": [["a", 2]], "common": ["price"]},
    "shrinkage, boosted": {
        "factors": 2,
        "prior": "shrinkage",
        "heterogeneity": "fixed_loadings",
        "price_variance": "one",
    },
    "pooled, one endogenous price": {
        "factors": 2,
        "prior": "pooled",
        "zero_loadings": [["a", 2]],
        "endogenous": ["price_b"],
    },
    "exogenous, not boosted": {"factors": 1, "boosting": False, "endogenous": False},
    "random effects": {"heterogeneity": "random_effects"},
}


def tiny_design(options):
    rng = np.random.default_rng(0)
    table = (
        pd.DataFrame({"period": range(PERIODS)})
        .merge(pd.DataFrame({"household": range(HOUSEHOLDS)}), how="cross")
        .iloc[1:]
    )
    columns = {name: rng.normal(size=len(table)) for name in ("price_a", "price_b", "instrument")}
    table = table.assign(buys_a=np.arange(len(table)) % 2, buys_b=np.arange(len(table)) % 3 % 2, **columns)
    table.loc[table.index[0], "price_b"] = np.nan
    priors = {"coefficient_variance": 0.25, "loading_variance": 0.4, "prior_scale": "raw"}
    return ProbitDesign(Panel(table), ProbitSpecification(**priors, **options))


def from_prior(design, rng):
    state = starting_state(design, rng)
    specification = design.specification
    state.coefficients = rng.normal(0, specification.coefficient_variance**0.5, len(design.names))
    if specification.prior == "shrinkage":
        state.fractions = rng.beta(1, shrinkage.STICK, len(state.factors))
        spiked = rng.random(len(state.factors)) < 1 - np.cumprod(1 - state.fractions)
        slab = shrinkage.SLAB_SCALE / rng.standard_gamma(shrinkage.SLAB_SHAPE, len(state.factors))
        state.loading_variance = np.where(spiked, shrinkage.SPIKE, slab)
    if specification.heterogeneity == "random_effects":
        size = len(state.factors)
        state.factor_covariance = stats.invwishart.rvs(
            size + 1 + sampler.SPARE_DEGREES, sampler.SPARE_DEGREES * np.eye(size), random_state=rng
        )
    else:
        state.loadings = rng.normal(size=state.loadings.shape) * state.loading_variance**0.5 * design.free
    if specification.prior == "pooled":
        state.loading_mean = state.loadings[0].copy()
        state.loading_spread = np.abs(rng.normal(0, pooling.SPREAD_SCALE, len(design.free)))
        deviations = state.loading_spread[:, None] * rng.normal(size=state.loadings.shape)
        state.loadings = state.loading_mean + deviations * design.free
    state.factors = np.linalg.cholesky(state.factor_covariance) @ rng.normal(size=state.factors.shape)
    if specification.price_variance == "estimated":
        state.price_variance = sampler.VARIANCE_SCALE / rng.standard_gamma(
            sampler.VARIANCE_SHAPE, len(state.price_variance)
        )
    return state


def draw_data(design, state, rng):
    """Equations 7 to 9 for two goods, written out."""
    coefficients = np.zeros((3 + len(design.stages), design.data.shape[1]))
    coefficients[design.equation, design.column] = state.coefficients[design.coefficient]
    errors = state.loadings @ state.factors
    on_sale = np.stack([design.on_sale(j) for j in (0, 1)], axis=1)
    if design.stages:
        noise = state.price_variance[:, None] ** 0.5 * rng.normal(size=(PERIODS, len(design.stages), HOUSEHOLDS))
        prices = coefficients[3:] @ design.data + errors[:, 2:] + noise
        design.data[:, design.explained] = prices * on_sale[:, design.explained - 2]
    first, second = np.moveaxis(coefficients[:2] @ design.data + errors[:, :2], 1, 0)
    utility = np.array([0 * first, first, second, first + second + coefficients[2] @ design.data])
    utility += rng.normal(size=utility.shape)
    utility[2:, ~on_sale[:, 1]] = -np.inf
    design.choice[:] = np.where(design.present, utility.argmax(axis=0), -1)
    state.best = utility.max(axis=0)


def statistics(state):
    """Bounded functions of the parameters, since some have heavy tails."""
    covariance = state.error_covariance()
    values = [
        *state.coefficients,
        *state.coefficients**2,
        *np.diag(covariance),
        *state.price_variance,
        *state.loading_variance,
        *state.loading_spread,
        *state.loading_mean.ravel() ** 2,
    ]
    values += [covariance[pair] ** power for pair in combinations(range(len(covariance)), 2) for power in (1, 2)]
    values += [*(state.factors**2).mean(axis=1), *state.fractions, state.loadings[0, 0] @ state.factors[:, 1]]
    return np.arctan([*values, *(state.loadings**2).mean(axis=(0, 1)), *state.factor_covariance[0]])


def discrepancies(options, rounds=ROUNDS):
    """For each statistic that varies: its mean along the chain less its prior mean, in standard errors."""
    design = tiny_design(options)
    rng = np.random.default_rng(1)
    states = [from_prior(design, rng) for _ in range(PRIOR_DRAWS)]
    prior = np.array([statistics(state) for state in states])

    state = states[-1]
    # Any fixed curvature must serve.
    state.curvature = (rng.uniform(0.1, 1, (4, design.choice.size)) * design.present.ravel()).astype(np.float32)
    state.steps = np.full(3, 0.7)
    chain = []
    for _ in range(rounds):
        draw_data(design, state, rng)
        SAMPLERS[design.specification.sampler](design, state, rng).sweep()
        chain.append(statistics(state))

    batches = np.reshape(chain, (BATCHES, -1, prior.shape[1])).mean(axis=1)
    varies = prior.std(axis=0) > 1e-9
    difference = batches.mean(axis=0) - prior.mean(axis=0)
    error = np.hypot(stats.sem(batches), stats.sem(prior))
    return np.abs(difference[varies]) / error[varies]


def bound(count):
    """Bonferroni's two-sided bound for so many discrepancies.

    Their errors rest on the batch means and the prior's draws, so each is Student's t with at least the degrees of
    freedom of the batches.
    """
    return stats.t.isf(FALSE_ALARMS / (2 * count), BATCHES - 1)


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("name", SAMPLERS)
@pytest.mark.long
def test_the_samplers_keep_the_joint_distribution(name, case):
    found = discrepancies(CASES[case] | {"sampler": name})
    assert found.max() < bound(len(found))


def test_and_the_test_would_catch_the_misprint_in_step_5b(monkeypatch):
    right = Sampler._rescale

    def misprinted(self):
        self.free_counts = self.free_counts + 2 * HOUSEHOLDS
        right(self)

    monkeypatch.setattr(Sampler, "_rescale", misprinted)
    assert discrepancies(CASES["varying loadings, boosted"], 900).max() > 8
