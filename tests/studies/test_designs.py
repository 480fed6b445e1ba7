import numpy as np
import pandas as pd
import pytest

from bundledemand.ponl.model import plain
from bundledemand.studies import choice_sets
from bundledemand.studies.monopolist import ALPHA, NESTING, PRODUCTS, AllBundles, draw
from bundledemand.studies.summary import accuracy, median_rmse

pytestmark = pytest.mark.slow


def test_choice_sets_have_the_papers_sizes():
    assert [len(AllBundles(dimension, 1).contents) + 1 for dimension in (2, 3, 4, 7)] == [66, 286, 1001, 19448]


@pytest.mark.parametrize("reading", ["deviation", "variance"])
def test_the_monopolist_maximises_profit(reading):
    catalogue = AllBundles(3, 5)
    contents = catalogue.contents
    rng = np.random.default_rng(0)
    data = draw(catalogue, reading, rng)
    single = NESTING * np.log(data.ratio[0, :PRODUCTS]) + (1 - NESTING) * data.log_pi[0]

    def shares(change):
        return plain.probabilities(
            contents, np.full(PRODUCTS, NESTING), contents @ (single - ALPHA * change) + data.synergy[0]
        )

    def profit(change):
        return shares(change)[0] @ contents @ (data.price[0] + change - data.cost[0])

    assert data.unsolved == 0
    np.testing.assert_allclose(np.divide(*shares(0)), data.ratio[0], rtol=1e-9)
    assert max(profit(scale * rng.normal(size=PRODUCTS)) for scale in np.geomspace(1e-4, 1, 50)) < profit(0)


def test_replications_do_not_depend_on_their_chunk_and_iterating_removes_the_bias():
    rows = choice_sets.replicate(2, 400, "deviation", 1, range(6))
    last = choice_sets.replicate(2, 400, "deviation", 1, [5])
    pd.testing.assert_frame_equal(rows.query("replication == 5").reset_index(drop=True), last, check_exact=True)
    summary = choice_sets.summarise(rows, 1).set_index("estimator")
    assert abs(summary.loc["converged", "bias_alpha"]) < 0.02 < summary.loc["iteration 0", "bias_alpha"]


def test_scores():
    rows = pd.DataFrame(
        {"parameter": list("aaab"), "truth": 1, "estimate": [2, -2, np.nan, 1.5], "std_error": [1, 1, np.nan, 1]}
    )
    first = accuracy(rows, ["parameter"]).iloc[0]
    assert list(first[["bias", "rmse", "coverage", "replications", "attempted"]]) == [-1, 5**0.5, 0.5, 2, 3]
    constant = pd.DataFrame(
        {"parameter": list("abc") * 2, "replication": [0] * 3 + [1] * 3, "truth": 0, "estimate": [1, 2, 9] * 2}
    )
    assert median_rmse(constant, np.random.default_rng(0)) == {"median_rmse": 2, "lower": 2, "upper": 2}
