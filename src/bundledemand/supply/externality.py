"""What a purchase costs people other than its buyer, which total welfare counts. This is our extension."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from bundledemand.core.arrays import Floats
from bundledemand.core.errors import InputError, suggestion
from bundledemand.supply.interface import sizes_of
from bundledemand.supply.levers.base import missing_sugar

# Money per unit of volume; or, by name, per unit of `volume` and per ounce of added sugar, `sugar_oz`.
Externality = float | Mapping[str, float]
BASES = ("volume", "sugar_oz")


def rates_of(externality: Externality) -> Mapping[str, float]:
    """Each amount, by what it is per."""
    return externality if isinstance(externality, Mapping) else {"volume": externality}


def external_costs(externality: Externality, offers: pd.DataFrame) -> Floats:
    """What one purchase of each offer costs others."""
    costs = np.zeros(len(offers))
    for base, rate in rates_of(externality).items():
        if base not in BASES:
            raise InputError(f"externality cannot be per '{base}'. {suggestion(base, BASES)}")
        if isinstance(rate, str) or not np.isfinite(rate):
            raise InputError(f"externality is {rate!r} per unit of {base}, but must be a finite amount of money.")
        if base == "sugar_oz" and (reason := missing_sugar(offers)):
            raise InputError(f"externality cannot be per ounce of added sugar, since {reason}.")
        costs += rate * (sizes_of(offers) if base == "volume" else offers[base].to_numpy())
    return costs
