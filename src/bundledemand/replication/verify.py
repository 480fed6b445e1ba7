"""Comparing a run's tables with the kept ones, cell by cell."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import ndtri

from bundledemand.core.whole_files import PathLike
from bundledemand.exhibits.table import NUMBERS, PLACE, read_cells
from bundledemand.probit.posterior import FEWEST_EFFECTIVE

RELATIVE = 1e-4
ABSOLUTE = 1e-6
SKIPPED = {
    "wang_table_15": "it holds timings",
    "main_results": "it repeats cells of other tables",
    "sun_alternatives": "some of its chains never settle",
}
# Rounding differs among processors. It sends a Markov chain along another path, and in a few bootstrap draws decides
# which peak of profit is found. Such tables may move by their Monte Carlo error, and are then called close.
FROM_TRIALS = {"sun_table_3", "sun_table_4"}
FROM_CHAINS = {"sun_table_7", "sun_table_8", "sun_table_9", "sun_first_stage", "sun_soda_tax", "sun_check"}
FROM_EQUILIBRIA = {f"iaria_wang_table_{number}" for number in (6, 7, 8)} | {"iaria_wang_incidence"}
# These cells of such tables are not simulated, and may not move.
GIVEN_PANELS = ["Truth", "Paper"]
GIVEN_COLUMNS = ["Observed"]
# These only restate other cells, or count how long the chains ran.
DERIVED_PANELS = ["Trials"]
DERIVED_COLUMNS = ["Outside"]
# Two converged runs differ by this many posterior deviations at most, in all of a thousand cells 99 times in 100. The
# Monte Carlo errors of a mean, a deviation and a 2.5% quantile are 1, 0.71 and 2.67 deviations over √(effective draws).
APART = -ndtri(0.01 / 2 / 1000) * np.sqrt(2 / FEWEST_EFFECTIVE)
OF_DEVIATION = np.sqrt(0.5)
OF_QUANTILE = 2.67
QUANTILES = ["2.5%", "97.5%"]


def compare_run(tables: Sequence[PathLike], results: PathLike, reference: PathLike, draws: int) -> pd.DataFrame:
    """One row for each of `tables`, which lie below `results` as their counterparts do below `reference`.

    `draws` are the bootstrap's.
    """
    rows = []
    for path in map(Path, tables):
        name = path.relative_to(results)
        status, detail = _verdict(path, Path(reference, name), draws)
        rows.append((str(name), status, detail))
    return pd.DataFrame(rows, columns=["exhibit", "status", "detail"])


def _verdict(path: Path, kept_path: Path, draws: int) -> tuple[str, str]:
    """A table's status, and the detail that explains it."""
    if path.stem in SKIPPED:
        return "not compared", SKIPPED[path.stem]
    if not kept_path.exists():
        return "not compared", "no table of this name is kept"
    ours = _compared_cells(path)
    kept = _compared_cells(kept_path)
    slack = _simulation_error(path.stem, kept, draws)
    for status, allowed in (("differs", slack), ("close", 0 * slack)):
        found = _differences(ours, kept, allowed)
        if found:
            return status, f"{len(found)} cells; the first is {found[0]}"
    return "agrees", ""


def _compared_cells(path: Path) -> pd.DataFrame:
    cells = read_cells(path)
    return cells[~_among(cells, DERIVED_PANELS, DERIVED_COLUMNS)]


def _among(cells: pd.DataFrame, panels: list[str], columns: list[str]) -> np.ndarray:
    return cells.index.isin(panels, level="panel") | cells.index.isin(columns, level="column")


def _simulation_error(exhibit: str, kept: pd.DataFrame, draws: int) -> pd.DataFrame:
    """How far each number may move beyond rounding."""
    slack = pd.DataFrame(0.0, kept.index, NUMBERS)
    if exhibit in FROM_EQUILIBRIA:
        # Only a few draws change, so one Monte Carlo error of the bootstrap's standard error is allowed.
        slack["std_error"] = kept["std_error"] / np.sqrt(2 * max(draws - 1, 1))
    elif exhibit in FROM_CHAINS:
        largest_in_row = kept["std_error"].groupby(level=["panel", "row"]).transform("max")
        deviation = kept["std_error"].fillna(largest_in_row)
        is_quantile = kept.index.isin(QUANTILES, level="column")
        slack["value"] = APART * deviation * np.where(is_quantile, OF_QUANTILE, 1)
        slack["std_error"] = APART * OF_DEVIATION * deviation
    elif exhibit in FROM_TRIALS:
        # A posterior's deviation is at most about its RMSE, which moves by no more than the estimates do.
        rmse = kept["value"].abs().mask(kept.index.isin(["True"], level="column"))
        slack = slack.add(APART * rmse, axis="index")
    slack.loc[_among(kept, GIVEN_PANELS, GIVEN_COLUMNS)] = 0.0
    return slack.where(np.isfinite(slack), 0.0)


def _differences(ours: pd.DataFrame, kept: pd.DataFrame, slack: pd.DataFrame) -> list[str]:
    """A description of each cell that is in one table only, or differs by more than the tolerance."""
    found = [f"{_name(place)}: only in the run" for place in ours.index.difference(kept.index)]
    found += [f"{_name(place)}: only in the reference" for place in kept.index.difference(ours.index)]
    ours, kept = ours.align(kept, join="inner", axis="index")
    allowed = ABSOLUTE + slack.loc[kept.index]
    same = {name: np.isclose(ours[name], kept[name], RELATIVE, allowed[name], equal_nan=True) for name in NUMBERS}
    same["text"] = (ours["text"] == kept["text"]).to_numpy()
    for name, agrees in same.items():
        for place, value in ours.loc[~agrees, name].items():
            found.append(f"{_name(place)}: {name} is {value}, not {kept.at[place, name]}")
    return found


def _name(place: tuple[str, ...]) -> str:
    return " / ".join(filter(None, place[: len(PLACE)]))
