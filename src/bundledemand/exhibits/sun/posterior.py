"""Tables 7 to 9, the first stage, the soda tax, and trace plots."""

from collections.abc import Mapping

import pandas as pd

from bundledemand.exhibits.cautions import Caution, pointer
from bundledemand.exhibits.figure import Figure
from bundledemand.exhibits.names import readable
from bundledemand.exhibits.table import Estimate, Table
from bundledemand.probit.posterior import Posterior, convergence_note

COEFFICIENTS = {
    "table_7": ("utility", "Table 7. Good utility parameters"),
    "table_8": ("bundle", "Table 8. Bundle-effect parameters"),
    "first_stage": ("price", "First-stage equations for prices"),
}
MOST_TRACED_GOODS = 5


def _table(title: str, columns: list[str], summary: pd.DataFrame, posterior: Posterior) -> Table:
    """A table whose chains have not converged says so in its title."""
    chains, draws = posterior.draws["coefficients"].shape[:2]
    converged, state = summary["converged"].all(), convergence_note(summary)
    table = Table(title + ("" if converged else " (NOT CONVERGED)"), columns)
    table.notes.append(f"Posterior means and standard deviations, from {chains} chains of {draws:,} kept draws.")
    table.notes += [state] if converged else []
    table.warnings += [] if converged else [Caution(state)]
    rising = posterior.warnings
    table.warnings += map(Caution, rising) if title.startswith("Table 7") else pointer("Table 7", rising)
    return table


def coefficient_table(name: str, posterior: Posterior, truth: Mapping[str, float] | None) -> Table:
    """Goods are the columns, but pairs, which are many, are the rows."""
    block, title = COEFFICIENTS[name]
    summary = posterior.summary().reset_index()
    summary = summary[summary["coefficient"].str.startswith(f"{block}[")]
    if summary.empty:
        return Table(title, ["Estimate"], ["Prices are exogenous in this model, so it has no first stage."])
    parts = summary["coefficient"].str[len(block) + 1 : -1].str.rpartition(", ")
    row, column = (parts[0], parts[2]) if block == "bundle" else (parts[2], parts[0])
    columns = list(column.unique())
    table = _table(title, columns, summary, posterior)
    for true in (False, True) if truth and block != "price" else (False,):
        table.panel("Truth" if true else "")
        for label, rows in summary.set_index(column).groupby(row.array, sort=False):
            cells = {
                key: (truth or {}).get(entry.coefficient, 0) if true else Estimate(entry["mean"], entry.sd)
                for key, entry in rows.iterrows()
            }
            table.row(str(label), [cells.get(key) for key in columns])
    return table


def table_9(posterior: Posterior, truth: Mapping[str, float] | None = None) -> Table:
    summary, goods = posterior.summary("good_elasticity"), list(posterior.labels["good"])
    table = _table("Table 9. Own- and cross-price elasticities", goods, summary, posterior)
    table.panel("Price of")
    for good in goods:
        table.row(good, [Estimate(*pair) for pair in summary.loc[good][["mean", "sd"]].to_numpy()])
    if truth:
        table.panel("Truth")
        for good in goods:
            table.row(good, [truth[f"elasticity[{good}, {other}]"] for other in goods])
    table.notes.append(
        "The percentage change in the probability of buying the column's good as the row's price rises by 1%."
    )
    return table


def soda_tax(posterior: Posterior, tax: Mapping[str, float], truth: Mapping[str, float] | None = None) -> Table:
    effects, shares = (
        posterior.tax_effects(),
        [posterior.summary(name)["mean"].to_numpy() for name in ("good_share", "good_share_taxed")],
    )
    table = _table(
        "The tax and the probability of buying each good (%)",
        ["Before", "After", "Relative change", "2.5%", "97.5%"],
        effects,
        posterior,
    )
    for (good, effect), before, after in zip(effects.iterrows(), *shares, strict=True):
        table.row(
            good,
            [100 * before, 100 * after, Estimate(effect["mean"], effect["sd"]), effect["lower"], effect["upper"]],
            2,
        )
    if truth:
        table.panel("Truth")
        for good in effects.index:
            table.row(good, [None, None, truth[f"tax[{good}]"], None, None], 2)
    taxed = ", ".join(f"{amount:g} on {good}" for good, amount in tax.items()) or "none; see the setting `probit_tax`"
    table.notes.append(
        f"The tax, in the units of the price and passed on in full: {taxed}. "
        "The last two columns are the 95% credible interval of the change."
    )
    return table


def traces(posterior: Posterior) -> Figure:
    goods, names = posterior.labels["good"][:MOST_TRACED_GOODS], list(posterior.labels["coefficient"])
    figure = Figure("Trace plots of identified quantities", len(goods), 3, (6.5, 0.6 + 1.15 * len(goods)))
    for j, good in enumerate(goods):
        price = next(names.index(name) for name in (f"utility[{good}, price]", "utility[all, price]") if name in names)
        series = {
            "Price coefficient": posterior.draws["coefficients"][..., price],
            "Variance of tastes": posterior.draws["error_covariance"][..., j, j],
            "Own-price elasticity": posterior.draws["good_elasticity"][..., j, j],
        }
        for axes, (title, values) in zip(figure.axes[3 * j :], series.items(), strict=False):
            axes.plot(values.T, linewidth=0.6)
            axes.set(title=title if j == 0 else "", xlabel="Kept draw" if j == len(goods) - 1 else "")
            axes.tick_params(labelsize=8)
        figure.axes[3 * j].set_ylabel(readable(good), fontsize=9)
    figure.notes.append("One colour per chain, after burn-in. Chains that have converged overlap and show no trend.")
    return figure
