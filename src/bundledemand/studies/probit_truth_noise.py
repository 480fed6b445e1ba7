"""How far the true elasticities of Sun's study move with the errors that they are simulated from."""

import pandas as pd

from bundledemand.probit.design import ProbitDesign
from bundledemand.probit.predictive import predict
from bundledemand.studies.probit_recovery import CORRECT, ELASTICITIES, simulate, trial_stream, true_draws

SETS_OF_ERRORS = 20
TRIAL = ["households", "periods", "replication"]


def truth_variance(households: int, periods: int, seed: int, trial: int) -> pd.Series:
    """Each elasticity's variance at a trial's true parameters and factors, given one set of errors per choice."""
    rng = trial_stream(seed, households, periods, trial)
    simulated = simulate(households, periods, rng)
    design = ProbitDesign(simulated.panel, CORRECT)
    predicted = predict(design, true_draws(simulated, design, SETS_OF_ERRORS), {}, rng, smooth=False)
    return pd.DataFrame(predicted["good_elasticity"].reshape(SETS_OF_ERRORS, -1), columns=ELASTICITIES).var()


def with_truth_variance(trials: pd.DataFrame, seed: int) -> pd.DataFrame:
    """The rows of `probit_recovery.replicate`, with the column truth_variance."""
    variances = {}
    for households, periods, trial in trials[TRIAL].drop_duplicates().astype(int).to_numpy().tolist():
        variances[households, periods, trial] = truth_variance(households, periods, seed, trial)
    return trials.join(pd.concat(variances).rename("truth_variance"), on=[*TRIAL, "parameter"])
