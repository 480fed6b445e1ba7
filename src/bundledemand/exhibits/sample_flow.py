"""The sample-flow table."""

import pandas as pd

from bundledemand.core.notices import heard
from bundledemand.exhibits.cautions import Caution
from bundledemand.exhibits.table import Table


def sample_flow(flows: pd.DataFrame) -> Table:
    table = Table("Sample flow", ["Before", "Dropped", "Kept, but flagged", "After"])
    for step in flows.itertuples():
        table.panel(step.stage.capitalize())
        table.row(
            f"{step.unit.capitalize()}: {step.reason}",
            [step.before, step.dropped, step.flagged or None, step.after],
            0,
        )
    table.notes.append("Steps are in the order in which they run; counts are summed over years and files.")
    table.warnings += map(Caution, heard())
    return table
