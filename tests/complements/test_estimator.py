from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

from bundledemand import ComplementsFit, ComplementsSpecification, InputError, ProductShares, fit_complements
from bundledemand.benchmarks.complements import PI, nevo_data, nevo_ours, nevo_pyblp
from bundledemand.core.notices import NoticeKind, Severity
from bundledemand.core.storage import notices_in
from bundledemand.econometrics.traps import PRICE_COPY
from bundledemand.policies.complements_application import summaries
from bundledemand.studies.synergy_bias import run_experiment

pytestmark = pytest.mark.slow

SPECIFICATION = ComplementsSpecification(
    random={"sweet": "sweet"}, synergies={"constant": "1", "sweet": "sweet & category=x"}, starts=2, draws=128
)
TRUTH = {"alpha": 1.5, "sigma[sweet]": 1.2, "gamma[constant]": 1.5, "gamma[sweet]": -1.0}


@pytest.mark.long
def test_without_bundles_it_is_pyblp_on_nevos_data():
    """PyBLP starts from our estimate, to save time. Were that not its optimum, it would move away."""
    data = nevo_data()
    ours = nevo_ours(*data, 1)
    theirs = nevo_pyblp(*data, 1, ours.parameters.to_numpy()[1:])
    estimates = np.concatenate([-theirs.beta[0], np.diag(theirs.sigma), theirs.pi[PI != 0]])
    errors = np.concatenate([theirs.beta_se[0], np.diag(theirs.sigma_se), theirs.pi_se[PI != 0]])
    assert ours.diagnostics["converged"]
    np.testing.assert_allclose(ours.estimates["estimate"], estimates, rtol=5e-5)
    np.testing.assert_allclose(ours.estimates["std_error"], errors, rtol=5e-5)


@pytest.fixture(scope="module")
def table():
    """Two categories of two products, with shares from Gauss-Hermite integration."""
    rng = np.random.default_rng(0)
    markets = 600
    cost = rng.normal(0, 0.5, (markets, 4))
    shock = rng.normal(0, 0.1, (markets, 4))
    price = 2.5 + cost + shock
    sweet = np.array([1, 0, 1, 0])
    contents = np.vstack([np.eye(4), *(np.eye(4)[j] + np.eye(4)[k] for j in (0, 1) for k in (2, 3))])
    synergy = np.array([0, 0, 0, 0, 0.5, 0.5, 1.5, 1.5])
    shares = 0
    for point, mass in zip(*np.polynomial.hermite_e.hermegauss(25), strict=True):
        appeal = np.exp((2.2 - 1.5 * price + shock + 1.2 * point * sweet) @ contents.T + synergy)
        shares = shares + mass / np.sqrt(2 * np.pi) * appeal @ contents / (1 + appeal.sum(axis=1, keepdims=True))
    rows = pd.DataFrame({"product": list("abcd"), "category": list("xxyy"), "producer": list("PQRS"), "sweet": sweet})
    rows = (
        pd.DataFrame({"market": range(markets)})
        .merge(rows, how="cross")
        .assign(share=shares.ravel(), price=price.ravel())
    )
    return rows.assign(
        **{f"instrument {j}{k}": np.outer(cost[:, k], np.eye(4)[j]).ravel() for j in range(4) for k in range(4)}
    )


@pytest.fixture(scope="module")
def fit(table):
    return fit_complements(ProductShares(table), SPECIFICATION)


def test_price_synergies_and_a_random_coefficient_are_recovered(fit):
    estimates = fit.estimates
    distance = abs(estimates["estimate"].mask(estimates.index.str.startswith("sigma"), abs) - pd.Series(TRUTH))
    assert not fit.warnings
    assert (distance < 3 * estimates["std_error"]).all() and (estimates["std_error"] < 0.2).all()


def test_row_order_and_threads_change_nothing(table, fit, monkeypatch):
    monkeypatch.setenv("NUMBA_NUM_THREADS", "1")
    again = fit_complements(ProductShares(table.sample(frac=1, random_state=1)), SPECIFICATION)
    pd.testing.assert_frame_equal(again.estimates, fit.estimates, check_exact=True)


def test_minus_infinity_removes_bundles_and_survives_storage(table, tmp_path):
    shares = ProductShares(table[table.groupby("market")["share"].transform("sum") < 0.95])
    fit = fit_complements(shares, replace(SPECIFICATION, fixed={"gamma[sweet]": -np.inf}, starts=1))
    fit.write(tmp_path / "fit.json")
    stored = ComplementsFit.read(tmp_path / "fit.json", shares)
    assert fit.diagnostics["bundles"] == 2 and str(stored) == str(fit)
    assert stored.elasticities().query("collection == 'a' and price_of == 'c'")["elasticity"].item() > 0


def test_trials_without_an_inverse_are_survived_and_stopping_early_is_reported(table):
    everything_removed = replace(SPECIFICATION, synergies={"constant": "1"}, fixed={"gamma[constant]": -np.inf})
    with pytest.raises(InputError, match="none of the starting values"):
        fit_complements(ProductShares(table), everything_removed)
    stopped = fit_complements(ProductShares(table), replace(SPECIFICATION, max_evaluations=2))
    assert stopped.warnings[0].code == "not_converged"


def test_notices_keep_their_kind_in_storage_and_tables_and_those_of_the_shares_come_last(table, tmp_path):
    shares = ProductShares(table.assign(instrument_copy=table["price"]))
    shares.warnings = [NoticeKind("assumed_owners", Severity.CARE, "each brand counts as a firm")("Owners, assumed.")]
    fit = fit_complements(shares, ComplementsSpecification(starts=1))
    fit.write(tmp_path / "fit.json")
    stored = ComplementsFit.read(tmp_path / "fit.json", shares)
    kinds = [notice.kind for notice in fit.warnings]
    assert PRICE_COPY in kinds and fit.warnings[-1] == "Owners, assumed."
    assert [notice.kind for notice in stored.warnings] == kinds

    warnings = summaries({"full": stored}).warnings
    assert list(warnings) == ["model", "warning", "code", "severity", "summary"]
    assert [notice.kind for notice in notices_in(warnings)] == kinds
    assert "Owners, assumed." in stored._repr_html_()


def test_a_fit_shows_its_estimates_and_intervals(fit):
    axes = Figure().subplots()
    assert fit.plot(axes) is axes
    assert [label.get_text() for label in axes.get_yticklabels()] == list(TRUTH)
    drawn = [segment[:, 0] for segment in axes.collections[0].get_segments()]
    np.testing.assert_allclose(drawn, fit.intervals)
    assert all(name in fit._repr_html_() for name in TRUTH)


def test_parameters_are_laid_out_in_blocks(fit):
    layout = fit.model.layout
    theta = fit.parameters[layout.names].to_numpy()
    assert list(layout.part(theta, "gamma")) == list(fit.parameters[["gamma[constant]", "gamma[sweet]"]])
    assert layout.blocks["sigma"].names == ["sigma[sweet]"] and not layout.blocks["pi"].names


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"bundles": "none"}, "market 0: the shares sum to|sum must be below 1"),
        ({"random": {"x": "swete"}}, "Did you mean 'sweet'"),
        ({"synergies": {"x": "price"}}, "differs among markets"),
        ({"instruments": ["instrument_00"]}, "4 parameters need as many instruments"),
        ({"fixed": {"gamma[x]": 0}}, "no nonlinear parameter"),
        ({"fixed": {"sigma[sweet]": -np.inf}}, "only a synergy may be -inf"),
        ({"bundles": "acros"}, "bundles cannot be 'acros'. Did you mean 'across'"),
        ({"steps": 3}, "steps is 3, but must be .* at most 2"),
        ({"most_units": 1}, "most_units is 1, but must be .* at least 2"),
        ({"demographics": {"rich": ["price"]}}, "needs a term and a trait"),
    ],
)
def test_mistakes_are_explained(table, changes, message):
    with pytest.raises(InputError, match=message):
        fit_complements(ProductShares(table), replace(SPECIFICATION, **changes))


# From a separate implementation of Appendix J, with 20,000 markets: the price in category 1, and consumer surplus.
@pytest.mark.parametrize(
    ("experiment", "wanted"),
    [
        ("merger", {2: (-2.26, 7.54), 5: (-3.25, 12.09)}),
        ("tax", {2: (13.81, -16.95), 5: (11.75, -15.43)}),
        ("supermarket_merger", {-2: (5.39, -11.32), -5: (5.84, -12.05)}),
    ],
)
def test_tables_1_and_2_agree_with_a_separate_implementation(experiment, wanted):
    rows = run_experiment(experiment, 5000, 0).query("model == 'true'").set_index(["synergy", "measure"])
    for synergy, values in wanted.items():
        ours = rows.loc[synergy].loc[["price[one]", "surplus"]]
        # Theirs has half our simulation error, and is rounded.
        assert (abs(ours["value"] - np.array(values)) < 3 * 1.25**0.5 * ours["std_error"] + 0.005).all()
