"""The synergy under each specification, and the joint purchases that it predicts beside those observed."""

import pandas as pd

from bundledemand.exhibits.cautions import Caution
from bundledemand.exhibits.names import readable
from bundledemand.exhibits.table import Estimate, Table


def joint_purchases(
    estimates: pd.DataFrame, diagnostics: pd.DataFrame, joint: pd.DataFrame, warnings: pd.DataFrame
) -> Table:
    synergy = estimates[estimates["parameter"].str.startswith("gamma")].drop_duplicates("model").set_index("model")
    alphas = estimates[estimates["parameter"].str.startswith("alpha")].set_index(["model", "parameter"])
    prices, report = list(alphas.index.unique("parameter")), diagnostics.set_index("model")
    pairs = joint[joint["second"].fillna("") != ""]
    overall = pairs[pairs["group"].fillna("") == ""].drop_duplicates("model").set_index("model")
    columns = [("Synergy", name) for name in ("γ", "From", "To")] + [("α", name[6:-1] or "price") for name in prices]
    columns += [("Buy both (%)", "Predicted"), ("Buy both (%)", "Observed"), ("", "p of J")]
    table = Table("Synergies and joint purchases", columns)
    for uses, title in ((True, "With micro moments"), (False, "From shares alone")):
        table.panel(title)
        for model in report.index[(report["micro_moments"] > 0) == uses].intersection(synergy.index, sort=False):
            row, own = synergy.loc[model], alphas.loc[model]
            slopes = [
                Estimate(*own.loc[name, ["estimate", "std_error"]]) if name in own.index else None for name in prices
            ]
            both = 100 * overall.loc[model, ["predicted", "observed"]] if model in overall.index else [None, None]
            cells = [Estimate(row["estimate"], row["std_error"]), row["lower"], row["upper"], *slopes, *both]
            table.row(readable(model).capitalize(), [*cells, report.loc[model, "j_p_value"]], 2)
    table.panel("The default, by group")
    for row in pairs[(pairs["model"] == "default") & (pairs["group"].fillna("") != "")].itertuples():
        label = readable(row.group).capitalize() + ", not fitted" * (not row.fitted)
        table.row(label, [*[None] * (3 + len(prices)), 100 * row.predicted, 100 * row.observed, None], 2)
    table.notes.append(
        "Each row changes the default, which is the full model, as the setting for alternatives says. γ is the first "
        "synergy, with its 95% interval. The fits from shares alone never saw the joint purchases."
    )
    table.warnings += [Caution(text, readable(model)) for model, text in warnings.itertuples(index=False)]
    return table
