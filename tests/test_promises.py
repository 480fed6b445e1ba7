"""What worked with release 257e9af, and what it stored, still does."""

import io
import json
import runpy
from unittest import mock

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from bundledemand import (
    ChainLength,
    ComplementsFit,
    Fit,
    MarketTables,
    Panel,
    Posterior,
    ProbitSpecification,
    ProductShares,
)
from bundledemand.core.seeds import stream
from bundledemand.markets.tables import TABLES
from bundledemand.probit import chain
from bundledemand.probit.design import ProbitDesign
from bundledemand.probit.estimator import as_posterior
from bundledemand.probit.gibbs import Gibbs
from bundledemand.probit.predictive import predict
from bundledemand.probit.sampler import starting_state
from support import ROOT

pytestmark = pytest.mark.slow

STORED = ROOT / "tests" / "stored" / "format_1"
THEN = STORED / "written"
# The release's defaults were the paper's sampler and raw priors. These tables' numbers are compared under those.
OTHER_DEFAULTS = ("sun_coefficients", "sun_tax")


@pytest.fixture(scope="module")
def now(tmp_path_factory):
    folder = tmp_path_factory.mktemp("program")
    runpy.run_path(str(STORED / "program.py"))["main"](folder)
    return folder


def assert_holds(new, name):
    """Every released column, in rows of the same order. Searches stop within 1e-7, and errors magnify that."""
    old = pd.read_csv(THEN / "tables" / f"{name}.csv")
    as_read = pd.read_csv(io.StringIO(new.to_csv(index=False)))
    if "measure" in old:
        # A summary has a row for each measure, and has gained some.
        as_read = as_read[as_read["measure"].isin(old["measure"])].reset_index(drop=True)
    pd.testing.assert_frame_equal(as_read[old.columns], old, rtol=1e-5, atol=1e-8, check_dtype=False)


@pytest.mark.parametrize("name", sorted(path.stem for path in (THEN / "tables").iterdir()))
def test_the_program_gets_the_same_tables(now, name):
    new = pd.read_csv(now / "tables" / f"{name}.csv")
    if name in OTHER_DEFAULTS:
        old = pd.read_csv(THEN / "tables" / f"{name}.csv")
        assert set(old) <= set(new) and list(old.iloc[:, 0]) == list(new.iloc[:, 0])
    else:
        assert_holds(new, name)


def released_start(design, rng):
    """The release divided its first price coefficients by the mean price, and not by the root mean square."""
    state = starting_state(design, rng)
    prices = design.panel.table.filter(like="price_").to_numpy()
    state.coefficients[design.price_coefficient] *= np.sqrt((prices**2).mean(axis=0)) / prices.mean(axis=0)
    return state


class GibbsInReleasedOrder(Gibbs):
    """The release drew the normals for all loadings at once. This deals the same ones to each block of loadings."""

    def _loadings(self, residual, equations):
        normals = self.rng.standard_normal(self.state.loadings.shape)
        blocks = np.split(normals, range(self.goods, self.errors), axis=1)
        with mock.patch.object(self, "rng") as dealer:
            dealer.standard_normal.side_effect = [block.reshape(len(block), -1).copy() for block in blocks]
            super()._loadings(residual, equations)


@pytest.fixture(scope="module")
def released_chains():
    """The design and the draws of the program's two chains, with the release's settings and random numbers."""
    model = ProbitSpecification(covariates=["x1"], instruments=["z"], factors=1, sampler="gibbs", prior_scale="raw")
    design = ProbitDesign(Panel.read(STORED), model)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(chain, "starting_state", released_start)
        patch.setitem(chain.SAMPLERS, "gibbs", GibbsInReleasedOrder)
        return design, [chain.Chain(design, ChainLength(30, 10, 2), stream(1, "chain", k)).run() for k in range(2)]


def test_the_papers_sampler_gives_the_releases_draws(released_chains):
    design, chains = released_chains
    posterior = Posterior.join([as_posterior(design, draws) for draws in chains])
    stored = Posterior.read(THEN / "posterior.nc")
    for name in ("coefficients", "price_variance", "error_covariance", "loadings"):
        np.testing.assert_allclose(posterior.draws[name], stored.draws[name], rtol=1e-6)
    # The table is made from the stored draws. R-hat ranks distances from the median, and the last bit breaks their tie.
    assert_holds(stored.summary().reset_index(), "sun_coefficients")


def test_the_tax_has_the_releases_effects_within_the_error_of_simulation(released_chains):
    """The release counted choices at one set of errors for each draw. Its mean must pass for one of 200 such means."""
    design, chains = released_chains
    repeats = 200
    draws = {name: np.concatenate([part[name] for part in chains] * repeats) for name in chains[0]}
    released = pd.read_csv(THEN / "tables" / "sun_tax.csv")["mean"].to_numpy()

    def mean_effects(smooth):
        found = predict(design, draws, {"1": 0.5}, np.random.default_rng(0), smooth)
        effects = 100 * (found["good_share_taxed"] / found["good_share"] - 1)
        return effects.reshape(repeats, -1, len(design.goods)).mean(axis=1)

    counted = mean_effects(smooth=False)
    # Bonferroni's bound for three goods, with false alarms at 1%.
    allowed = stats.norm.isf(0.01 / 6) * counted.std(axis=0)
    assert (abs(counted.mean(axis=0) - released) < allowed).all()
    assert (abs(mean_effects(smooth=True).mean(axis=0) - released) < allowed).all()


def test_arguments_keep_their_names_and_places(now):
    old = json.loads((THEN / "arguments.json").read_text())
    new = json.loads((now / "arguments.json").read_text())
    for name, arguments in old.items():
        placed = [argument for argument in arguments if "POSITIONAL" in argument]
        assert new[name][: len(placed)] == placed and set(arguments) <= set(new[name]), name


def test_the_files_that_it_stored_open_whole(example):
    markets = MarketTables.read(THEN / "markets")
    for name in TABLES:
        pd.testing.assert_frame_equal(getattr(markets, name), getattr(example, name))
    assert_holds(Fit.read(THEN / "by_group.json", markets).estimates.reset_index(), "estimates")
    fit = ComplementsFit.read(THEN / "complements.json", ProductShares.read(THEN / "shares"))
    assert_holds(fit.estimates.reset_index(), "wang_estimates")
    assert_holds(Posterior.read(THEN / "posterior.nc").tax_effects().reset_index(), "sun_tax")
    pd.testing.assert_frame_equal(Panel.read(THEN / "panel").table, Panel.read(STORED).table)
