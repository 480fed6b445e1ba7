"""What every estimator of the PONL reports beside its estimate."""

from typing import NamedTuple

import pandas as pd

from bundledemand.core.arrays import Floats
from bundledemand.core.parameters import Layout
from bundledemand.econometrics.diagnostics import CRITICAL, STRENGTH, ChiSquared, first_stage_strength
from bundledemand.econometrics.gmm import Sandwich
from bundledemand.econometrics.linear import Clusters


class Inference(NamedTuple):
    """An estimate's variance and tests. `single_units` compares single units with all offers, where both are used."""

    sandwich: Sandwich
    first_stage: pd.DataFrame
    overidentification: ChiSquared
    single_units: ChiSquared = ChiSquared()

    @property
    def covariance(self) -> Floats:
        return self.sandwich.covariance


def first_stage(layout: Layout, regressors: Floats, basis: Floats, clusters: Clusters) -> pd.DataFrame:
    """Instrument strength for each endogenous regressor, under the name of its parameter."""
    exogenous = layout.flags("beta")
    strength = first_stage_strength(regressors[:, ~exogenous], regressors[:, exogenous], basis, clusters)
    names = pd.Index(layout.names, name="parameter")[~exogenous]
    return pd.DataFrame(strength, index=names, columns=[*STRENGTH, *CRITICAL])
