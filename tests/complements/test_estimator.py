from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from bundledemand import ComplementsFit, ComplementsSpecification, InputError, ProductShares, fit_complements
from bundledemand.benchmarks.complements import PI, nevo_data, nevo_ours, nevo_pyblp
from bundledemand.studies.synergy_bias import run_experiment

SPECIFICATION = ComplementsSpecification(
    random={"sweet": "sweet"}, synergies={"constant": "1", "sweet": "sweet & category=x"}, starts=2, draws=128
)
TRUTH = {"alpha": 1.5, "sigma[sweet]": 1.2, "gamma[constant]": 1.5, "gamma[sweet]": -1.0}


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
    rng, markets = np.random.default_rng(0), 600
    cost, shock = rng.normal(0, 0.5, (markets, 4)), rng.normal(0, 0.1, (markets, 4))
    price, sweet = 2.5 + cost + shock, np.array([1, 0, 1, 0])
    contents = np.vstack([np.eye(4), *(np.eye(4)[j] + np.eye(4)[k] for j in (0, 1) for k in (2, 3))])
    synergy, shares = np.array([0, 0, 0, 0, 0.5, 0.5, 1.5, 1.5]), 0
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
    assert (
        "Not converged" in fit_complements(ProductShares(table), replace(SPECIFICATION, max_evaluations=2)).warnings[0]
    )


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"bundles": "none"}, "market 0: the shares sum to|sum must be below 1"),
        ({"random": {"x": "swete"}}, "Did you mean 'sweet'"),
        ({"synergies": {"x": "price"}}, "differs among markets"),
        ({"instruments": ["instrument_00"]}, "4 parameters need as many instruments"),
        ({"fixed": {"gamma[x]": 0}}, "no nonlinear parameter"),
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
