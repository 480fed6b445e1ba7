"""The sample-flow table."""

from collections.abc import Iterable

import pandas as pd

from bundledemand.core.notices import Notice
from bundledemand.exhibits.cautions import Caution
from bundledemand.exhibits.table import Table


def sample_flow(flows: pd.DataFrame, notices: Iterable[Notice]) -> Table:
    """What each step drops, with the `notices` that arose on the way."""
    table = Table("Sample flow", ["Before", "Dropped", "Kept, but flagged", "After"])
    for step in flows.itertuples():
        table.panel(step.stage.capitalize())
        counts = [step.before, step.dropped, step.flagged or None, step.after]
        table.row(f"{step.unit.capitalize()}: {step.reason}", counts, digits=0)
    table.notes.append("Steps are in the order in which they run; counts are summed over years and files.")
    table.warnings += map(Caution, notices)
    return table
