"""The synergy under each specification, and the joint purchases that it predicts beside those observed."""

import pandas as pd

from bundledemand.exhibits.cautions import cautions_by_model
from bundledemand.exhibits.names import readable, subscript
from bundledemand.exhibits.table import Cell, Table, estimate_at


def joint_purchases(
    estimates: pd.DataFrame, diagnostics: pd.DataFrame, joint: pd.DataFrame, warnings: pd.DataFrame
) -> Table:
    """A row for each specification, and then for each group of households under the default one."""
    synergies = estimates[estimates["parameter"].str.startswith("gamma")].drop_duplicates("model").set_index("model")
    alphas = estimates[estimates["parameter"].str.startswith("alpha")].set_index(["model", "parameter"])
    alpha_names = list(alphas.index.unique("parameter"))
    report = diagnostics.set_index("model")
    pairs = joint[joint["second"].fillna("") != ""]
    is_overall = pairs["group"].fillna("") == ""
    overall = pairs[is_overall].drop_duplicates("model").set_index("model")

    def cells(model: str) -> list[Cell]:
        synergy = [estimate_at(synergies, model), *synergies.loc[model, ["lower", "upper"]]]
        slopes = [estimate_at(alphas, (model, name)) for name in alpha_names]
        both = 100 * overall.loc[model, ["predicted", "observed"]] if model in overall.index else [None, None]
        return [*synergy, *slopes, *both, report.loc[model, "j_p_value"]]

    parameters = [("Synergy", name) for name in ("γ", "From", "To")]
    parameters += [("α", subscript(name) or "price") for name in alpha_names]
    columns = [*parameters, ("Buy both (%)", "Predicted"), ("Buy both (%)", "Observed"), ("", "p of J")]
    table = Table("Synergies and joint purchases", columns)
    has_micro = report["micro_moments"] > 0
    for heading, included in {"With micro moments": has_micro, "From shares alone": ~has_micro}.items():
        table.panel(heading)
        for model in report.index[included].intersection(synergies.index, sort=False):
            table.row(readable(model).capitalize(), cells(model), digits=2)

    table.panel("The default, by group")
    blanks = [None] * len(parameters)
    for row in pairs[~is_overall & (pairs["model"] == "default")].itertuples():
        label = readable(row.group).capitalize()
        if not row.fitted:
            label += ", not fitted"
        table.row(label, [*blanks, 100 * row.predicted, 100 * row.observed, None], digits=2)
    table.notes.append(
        "Each row changes the default, which is the full model, as the setting for alternatives says. γ is the first "
        "synergy, with its 95% interval. The fits from shares alone never saw the joint purchases."
    )
    table.warnings += cautions_by_model(warnings, {model: readable(model) for model in warnings["model"]})
    return table
