import numpy as np

from bundledemand.probit.predictive import PRICE_STEP
from bundledemand.probit.specification import ChainLength
from bundledemand.studies.probit_recovery import replicate, simulate, trial_stream
from bundledemand.studies.probit_truth_noise import with_truth_variance


def test_the_noise_is_about_that_of_a_poisson_count_of_switchers():
    trials = with_truth_variance(replicate("RE Exo", 300, 6, ChainLength(8, 0, 1), 1, range(3)), 1)
    ratios = []
    for row in trials.query("parameter in ['E11', 'E22', 'E33']").itertuples():
        panel = simulate(300, 6, trial_stream(1, 300, 6, row.replication)).panel
        buyers = panel.table[f"buys_{row.parameter[1]}"].sum()
        ratios.append(row.truth_variance / (-row.truth / (2 * PRICE_STEP * buyers)))
    assert len(ratios) == 9 and 2 / 3 < np.mean(ratios) < 3 / 2
