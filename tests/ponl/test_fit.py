"""What every fit has, whichever estimator made it."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

from bundledemand import Fit, MarketTables, Specification, all_offers, c2sls, zero_robust
from bundledemand.core.notices import NoticeKind, Severity
from bundledemand.core.storage import notices_in
from bundledemand.ponl.estimate import estimate
from bundledemand.ponl.model.estimators import ESTIMATORS
from bundledemand.ponl.model.model import PonlModel
from bundledemand.ponl.results.summaries import SkippedFit, warnings_table


def test_the_estimators_are_declared_without_a_heavy_package():
    program = (
        "import sys, bundledemand.ponl.model.estimators; assert not {'numba', 'scipy', 'pandas'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", program], check=True)


@pytest.mark.parametrize("traits", ESTIMATORS.values(), ids=list(ESTIMATORS))
def test_each_record_asks_only_what_its_moments_can_do(traits):
    if traits.in_levels:
        assert traits.nesting_ceiling is not None
        assert not traits.allows_random_coefficient
    else:
        assert traits.nesting_ceiling is None
        assert traits.drops_unsold


@pytest.mark.parametrize("estimator", [c2sls, zero_robust, all_offers])
def test_an_estimator_is_its_record_and_not_its_name(example, estimator, monkeypatch, tmp_path):
    known = estimator(example)
    monkeypatch.setitem(ESTIMATORS, "another", known.traits)
    estimate("another", example).write(tmp_path / "fit.json")
    fit = Fit.read(tmp_path / "fit.json", example)
    assert fit.estimator == "another"
    assert fit.warnings == known.warnings
    assert fit.demand().warnings == known.demand().warnings
    pd.testing.assert_frame_equal(fit.estimates, known.estimates)
    pd.testing.assert_frame_equal(fit.robust_intervals, known.robust_intervals)


def test_parameters_lie_in_named_blocks(frames):
    tables = MarketTables(**frames | {"prices": frames["prices"].assign(display=0.0)})
    model = PonlModel(tables, Specification(characteristics=["display"], random_coefficient="price"))
    assert {key: list(block.names) for key, block in model.layout.blocks.items()} == {
        "alpha": ["alpha[single]", "alpha[multi]"],
        "beta": ["beta[display]"],
        "lambda": ["lambda"],
        "variance": ["variance[single]", "variance[multi]"],
        "mu": [],
    }


@pytest.mark.parametrize(
    ("nestings", "severity"),
    [
        ((-0.3, 0.5), Severity.GRAVE),
        ((0.0, 0.5), Severity.GRAVE),
        ((np.nan, 0.5), Severity.GRAVE),
        ((1.2, -0.3), Severity.GRAVE),
        ((1.2, 0.5), Severity.CARE),
    ],
)
def test_a_nesting_parameter_at_or_below_zero_is_grave(example, nestings, severity):
    fit = c2sls(example, Specification("by_group"))
    fit.parameters[fit.nesting.index] = nestings
    assert max(notice.severity for notice in fit.warnings) == severity


def test_the_tables_notices_follow_the_fits_own_into_every_view(frames):
    tables = MarketTables(**frames)
    tables.warnings.append(NoticeKind("odd", Severity.NOTE, "the data are odd")("Prices are < costs."))
    fit = c2sls(tables, Specification(cluster="store"))
    assert fit.warnings[-1].code == "odd"
    assert "few_clusters" in [notice.code for notice in fit.warnings[:-1]]
    assert "Prices are &lt; costs." in fit._repr_html_()

    table = warnings_table([fit], [SkippedFit("all_offers", "common", "Not estimated. No prices.")])
    assert list(table) == ["estimator", "specification", "warning", "code", "severity", "summary"]
    assert notices_in(table)[: len(fit.warnings)] == fit.warnings
    assert table.iloc[-1][["estimator", "code", "severity"]].tolist() == ["all_offers", "not_estimated", "grave"]


def test_shares_that_are_no_counts_are_not_smoothed_and_only_that_demand_says_so(example):
    fit = all_offers(example)
    assert [notice.code for notice in fit.demand().warnings] == ["not_smoothed"]
    assert not fit.demand(baseline_shares="observed").warnings


def test_the_plot_has_each_estimate_and_its_interval(example_fit):
    axes = Figure().subplots()
    assert example_fit.plot(axes) is axes
    ends = np.array(axes.collections[0].get_segments())[..., 0]
    np.testing.assert_allclose(ends.mean(axis=1), example_fit.parameters)
    np.testing.assert_allclose(np.ptp(ends, axis=1), 2 * 1.96 * example_fit.estimates["std_error"], rtol=1e-4)
