"""How far the true elasticities of Sun's study move with the errors that they are simulated from."""

import numpy as np
import pandas as pd

from bundledemand.core.seeds import stream
from bundledemand.probit.design import ProbitDesign
from bundledemand.probit.predictive import predict
from bundledemand.studies.probit_recovery import CORRECT, GOODS, simulate

SETS_OF_ERRORS = 20
TRIAL = ["households", "periods", "replication"]


def truth_variance(households: int, periods: int, seed: int, trial: int) -> pd.Series:
    """Each elasticity's variance at a trial's true parameters and factors, given one set of errors per choice."""
    rng = stream(seed, "probit data", households, periods, trial)
    panel, truth, latent = simulate(households, periods, rng)
    design = ProbitDesign(panel, CORRECT)
    values = latent | {"coefficients": design.names.map(truth).to_numpy()}
    repeated = {name: np.broadcast_to(value, (SETS_OF_ERRORS, *value.shape)) for name, value in values.items()}
    elasticities = predict(design, repeated, {}, rng, smooth=False)["good_elasticity"].reshape(SETS_OF_ERRORS, -1)
    return pd.DataFrame(elasticities, columns=[f"E{j}{k}" for j in GOODS for k in GOODS]).var()


def with_truth_variance(trials: pd.DataFrame, seed: int) -> pd.DataFrame:
    keys = [tuple(map(int, key)) for key in trials[TRIAL].drop_duplicates().to_numpy()]
    variances = pd.concat({key: truth_variance(key[0], key[1], seed, key[2]) for key in keys})
    return trials.join(variances.rename("truth_variance"), on=[*TRIAL, "parameter"])
