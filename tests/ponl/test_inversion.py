import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bundledemand.ponl.model import plain
from bundledemand.ponl.model.inversion import invert, log_probabilities
from support import one_cell


def probabilities(*arguments):
    return map(np.exp, log_probabilities(*arguments))


def random_cell(seed, products, most_units):
    """Some products are never bought alone, and one bundle has `most_units` of a product."""
    rng = np.random.default_rng(seed)
    contents = rng.integers(1, most_units + 1, (25, products)) * (rng.random((25, products)) < 0.4)
    contents[0, :2] = most_units, 1
    contents = np.vstack([np.eye(products, dtype=int)[rng.random(products) < 0.7], contents])
    return np.unique(contents[contents.any(axis=1)], axis=0), rng


@given(
    seed=st.integers(0, 10**6),
    products=st.integers(2, 7),
    most_units=st.sampled_from([2, 12, 154]),
    lowest=st.sampled_from([0.1, 0.4, 1.0]),
    common=st.booleans(),
    allocation=st.sampled_from(["units", "equal"]),
)
def test_probabilities_follow_equation_7_and_invert(seed, products, most_units, lowest, common, allocation):
    contents, rng = random_cell(seed, products, most_units)
    nesting = np.full(products, lowest) if common else np.append(lowest, rng.uniform(lowest, 1, products - 1))
    delta = rng.normal(-4, 1.5, len(contents))
    inside, outside = plain.probabilities(contents, nesting, delta, allocation)
    choices = one_cell(contents, inside / outside, allocation)

    ours, ours_outside = probabilities(choices, nesting[choices.nest_product], delta)
    np.testing.assert_allclose(ours, inside, rtol=1e-10)
    assert ours_outside[0] == pytest.approx(outside, rel=1e-12)
    inverse = invert(choices, nesting, choices.nest_product)
    assert inverse.solved.all()
    np.testing.assert_allclose(inverse.delta, delta, atol=1e-9)


@pytest.mark.parametrize("seed", range(5))
def test_the_kernels_inverse_is_the_plain_one(seed):
    contents, rng = random_cell(seed, 5, 6)
    ratio = rng.uniform(0.001, 0.05, len(contents))
    nesting = rng.uniform(0.2, 1, 5)
    choices = one_cell(contents, ratio)
    ours = invert(choices, nesting, choices.nest_product).delta
    np.testing.assert_allclose(ours, plain.inverse(contents, nesting, ratio), atol=1e-10)


def test_plain_price_derivatives_match_finite_differences():
    contents, rng = random_cell(0, 5, 6)
    nesting = rng.uniform(0.2, 1, 5)
    delta = rng.normal(-3, 1, len(contents))
    alpha = 1.5

    def shares(rise):
        return plain.probabilities(contents, nesting, delta - alpha * rise)[0]

    numeric = [(shares(step) - shares(-step)) / 2e-6 for step in 1e-6 * np.eye(len(delta))]
    exact = plain.price_derivatives(contents, nesting, delta, alpha)
    np.testing.assert_allclose(exact, np.transpose(numeric), atol=1e-8)


def test_utilities_too_large_for_plain_exponentials():
    contents = np.array([[1, 0], [154, 0], [154, 1], [0, 1]])
    delta = np.array([75.0, 80.0, 79.0, 72.0])
    nesting = np.array([0.1, 0.1])
    inside, outside = probabilities(one_cell(contents, np.ones(4)), nesting, delta)
    assert inside.sum() + outside[0] == pytest.approx(1)
    np.testing.assert_allclose(invert(one_cell(contents, inside / outside), nesting, np.arange(2)).delta, delta)


@pytest.mark.parametrize("seed", range(5))
def test_derivative_of_pi_matches_finite_differences(seed):
    contents, rng = random_cell(seed, 5, 6)
    choices = one_cell(contents, rng.uniform(0.001, 0.05, len(contents)))
    nesting = np.array([0.3, 0.6, 1.2])
    parameter = choices.nest_product % 3
    steps = 1e-6 * np.eye(3)
    numeric = [
        (invert(choices, nesting + step, parameter).log_pi - invert(choices, nesting - step, parameter).log_pi) / 2e-6
        for step in steps
    ]
    np.testing.assert_allclose(invert(choices, nesting, parameter).derivative, np.transpose(numeric), atol=1e-6)
