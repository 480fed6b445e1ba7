"""The regressions of Tables 2 and 5: a value per unit on quantity, overall and by producer."""

from collections.abc import Sequence

import pandas as pd

from bundledemand.econometrics.fixed_effects import FixedEffects
from bundledemand.econometrics.linear import LeastSquares, least_squares
from bundledemand.exhibits.table import Cell, Estimate, Table

OVERALL = "Overall"


def slope_regressions(
    rows: pd.DataFrame, outcome: str, quantity: str, effects: Sequence[str], controls: Sequence[str] = ()
) -> list[LeastSquares]:
    """Two regressions of `outcome` on `quantity`: with one slope, and with one for each producer."""
    absorbed = FixedEffects([rows[name] for name in effects])
    by_producer = pd.get_dummies(rows["producer"].astype("str")).mul(rows[quantity], axis="index")
    fits = []
    for slopes in (rows[quantity].to_frame(OVERALL), by_producer):
        regressors = pd.concat([slopes, rows[list(controls)]], axis="columns")
        fits.append(least_squares(rows[outcome].to_numpy(), regressors.to_numpy(float), list(regressors), absorbed))
    return fits


def add_slopes(table: Table, fits: Sequence[LeastSquares], producers: Sequence[str], heading: str) -> None:
    """Fill a table that has a column for each of `fits`."""
    table.panel(heading)
    others_last = sorted(producers, key=lambda producer: (producer == "Others", producer))
    for name in (OVERALL, *others_last):
        cells: list[Cell] = [
            Estimate(*fit.estimates.loc[name]) if name in fit.estimates.index else None for fit in fits
        ]
        table.row(name, cells)
    table.panel("")
    table.row("Observations", [fit.observations for fit in fits], digits=0)
    table.row("R²", [fit.r_squared for fit in fits])
