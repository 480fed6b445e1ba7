"""The checks of the category as a whole: the category nest, its elasticity, and stockpiling."""

from collections.abc import Sequence

import pandas as pd

from bundledemand.core.notices import Notice
from bundledemand.exhibits.cautions import Caution
from bundledemand.exhibits.table import Estimate, Table

PANELS = {
    "The category nest": {"mu": "μ, estimated", "mu_used": "μ, as policies use it", "mu_p_value": "μ = 1: p-value"},
    "Elasticity of the category's volume": {
        "model": "Model",
        "regression": "Regression",
        "controlled": "Regression with characteristics",
    },
    "The regression with last period's prices too": {
        "same_period": "In the period of a price change",
        "next_period": "In the next period",
        "lasting": "Both together",
    },
}


def category_table(findings: pd.DataFrame, warnings: Sequence[Notice], fit: str) -> Table:
    table = Table("The category as a whole: substitution and stockpiling", ["Estimate"])
    by_measure = findings.set_index("measure")
    for heading, labels in PANELS.items():
        table.panel(heading)
        for measure, label in labels.items():
            if measure in by_measure.index:
                table.row(label, [Estimate(*by_measure.loc[measure, ["value", "std_error"]])])
    table.notes.append(
        f"Fit: {fit}. The paper's model has μ = 1; below it, shoppers who leave a brand more often buy another. The "
        "regressions are Poisson regressions of volume per trip on the category's log price index, with effects for "
        "store and season, the other stores' index as instrument, and errors clustered by period. A positive response "
        "in the next period means that purchases were brought forward. None of this is in the paper."
    )
    table.warnings += map(Caution, warnings)
    return table
