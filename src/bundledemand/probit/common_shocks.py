"""A control for the price shocks that all households of a place share in a period. This is our extension.

The model's errors are households' own. Without the control, factors absorb shared shocks by imitating the constant and
the place, and then act as effects for each place and period in the utilities too, which absorb the instruments.

For each good, the control is the residual of a regression across places and periods: of the price level, net of each
household's mean price, on the place and the good's instruments. The sampler takes it as known.
"""

from copy import copy

import numpy as np
import pandas as pd

from bundledemand.core.errors import InputError, Problems, suggestion
from bundledemand.markets.panel import Panel
from bundledemand.probit.specification import ProbitSpecification
from bundledemand.probit.terms import CONTROL, column_for, instrument_names
from bundledemand.reading.columns import typed
from bundledemand.reading.text import column_name


def with_controls(panel: Panel, specification: ProbitSpecification) -> Panel:
    """The panel with a control for each good, if the specification has `common_shocks`."""
    if specification.common_shocks is None:
        return panel
    place = column_name(specification.common_shocks)
    table = panel.table
    if place not in table:
        raise InputError(f"common_shocks: {panel.file} has no column '{place}'. {suggestion(place, table.columns)}")
    if table[place].isna().any():
        raise InputError(f"{panel.file}, row {table.index[table[place].isna()][0]}: {place} is missing. Fill it in.")
    names = instrument_names(panel, specification)
    controlled = copy(panel)
    controlled.table = table.assign(
        **{f"{CONTROL}_{good}": _control(panel, good, place, names) for good in panel.goods}
    )
    return controlled


def _control(panel: Panel, good: str, place: str, instruments: list[str]) -> pd.Series:
    """By row of the panel, where the good is on sale."""
    columns = [column_for(panel, name, good) for name in instruments]
    problems = Problems()
    rows = typed(panel.table.dropna(subset=f"price_{good}"), panel.file, problems, numbers=columns)
    problems.raise_if_any()

    price = rows[f"price_{good}"]
    cells = rows.groupby([place, "period"], observed=True)
    cell = cells.ngroup()
    level = (price - price.groupby(rows["household"]).transform("mean")).groupby(cell).mean().to_numpy()
    places = pd.get_dummies(rows[place].groupby(cell).first())
    regressors = np.column_stack([places, rows[columns].groupby(cell).mean()]).astype(float)
    if len(level) <= regressors.shape[1]:
        raise InputError(
            f"common_shocks: {good} is on sale in {len(level)} pairs of {place} and period, but the control needs more "
            f"than its {regressors.shape[1]} places and instruments. Bring more periods, or leave out common_shocks."
        )
    root = np.sqrt(cells.size().to_numpy())
    coefficients = np.linalg.lstsq(root[:, None] * regressors, root * level)[0]
    return pd.Series((level - regressors @ coefficients)[cell], rows.index)
