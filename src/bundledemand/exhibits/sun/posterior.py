"""Tables 7 to 9, the first stage, the soda tax, and trace plots."""

from collections.abc import Mapping, Sequence

import pandas as pd

from bundledemand.core.notices import Notice
from bundledemand.exhibits.cautions import Caution, pointer
from bundledemand.exhibits.figure import Figure
from bundledemand.exhibits.names import readable, subscript
from bundledemand.exhibits.table import Cell, Column, Estimate, Table
from bundledemand.probit.posterior import Posterior, convergence_note

COEFFICIENTS = {
    "table_7": ("utility", "Table 7. Good utility parameters"),
    "table_8": ("bundle", "Table 8. Bundle-effect parameters"),
    "first_stage": ("price", "First-stage equations for prices"),
}
MOST_TRACED_GOODS = 5


def _table(
    title: str, columns: list[str], summary: pd.DataFrame, posterior: Posterior, lists_warnings: bool = False
) -> Table:
    """An empty table with the notes on its chains. If they have not converged, its title says so.

    One table `lists_warnings` of the posterior in full, and the others point to it.
    """
    chains, draws = posterior.draws["coefficients"].shape[:2]
    table = Table(title, columns)
    table.notes.append(f"Posterior means and standard deviations, from {chains} chains of {draws:,} kept draws.")
    state = convergence_note(summary)
    if isinstance(state, Notice):
        table.title += " (NOT CONVERGED)"
        table.warnings.append(Caution(state))
    else:
        table.notes.append(state)
    # The posterior's own `warnings` would add the convergence of quantities that this table does not show.
    warnings = [*posterior.notes, *posterior.rising_demand]
    if lists_warnings:
        table.warnings += map(Caution, warnings)
    else:
        table.warnings += pointer("Table 7", warnings)
    return table


def coefficient_table(name: str, posterior: Posterior, truth: Mapping[str, float] | None) -> Table:
    """One of the tables in `COEFFICIENTS`. Goods are the columns, but pairs, which are many, are the rows."""
    block, title = COEFFICIENTS[name]
    summary = posterior.summary().reset_index()
    summary = summary[summary["coefficient"].str.startswith(f"{block}[")]
    if summary.empty:
        return Table(title, ["Estimate"], ["Prices are exogenous in this model, so it has no first stage."])
    parts = summary["coefficient"].map(subscript).str.rpartition(", ")
    parts.columns = ["goods", "comma", "covariate"]
    if block == "bundle":
        summary = summary.assign(row=parts["goods"], column=parts["covariate"])
    else:
        summary = summary.assign(row=parts["covariate"], column=parts["goods"])
    table = _table(title, list(summary["column"].unique()), summary, posterior, lists_warnings=block == "utility")
    _add_grid(table, summary, list(map(Estimate, summary["mean"], summary["sd"])))
    if truth and block != "price":
        table.panel("Truth")
        _add_grid(table, summary, [truth.get(coefficient, 0) for coefficient in summary["coefficient"]])
    return table


def _add_grid(table: Table, places: pd.DataFrame, cells: Sequence[Cell]) -> None:
    """Put each of `cells` in the `row` and `column` that `places` gives it."""
    rows: dict[str, dict[Column, Cell]] = {}
    for row, column, cell in zip(places["row"], places["column"], cells, strict=True):
        rows.setdefault(row, {})[column] = cell
    for label, found in rows.items():
        table.row(label, [found.get(column) for column in table.columns])


def table_9(posterior: Posterior, truth: Mapping[str, float] | None = None) -> Table:
    summary = posterior.summary("good_elasticity")
    goods = list(posterior.labels["good"])
    table = _table("Table 9. Own- and cross-price elasticities", goods, summary, posterior)
    table.panel("Price of")
    for good in goods:
        responses = summary.loc[good]
        table.row(good, list(map(Estimate, responses["mean"], responses["sd"])))
    if truth:
        table.panel("Truth")
        for good in goods:
            table.row(good, [truth[f"elasticity[{good}, {other}]"] for other in goods])
    table.notes.append(
        "The percentage change in the probability of buying the column's good as the row's price rises by 1%."
    )
    return table


def soda_tax(
    posterior: Posterior, tax: Mapping[str, float], truth: Mapping[str, float] | None = None, pass_through: float = 1
) -> Table:
    effects = posterior.tax_effects()
    shares = posterior.summary("good_share")["mean"]
    taxed_shares = posterior.summary("good_share_taxed")["mean"]
    columns = ["Before", "After", "Relative change", "2.5%", "97.5%"]
    table = _table("The tax and the probability of buying each good (%)", columns, effects, posterior)
    for effect, before, after in zip(effects.itertuples(), shares, taxed_shares, strict=True):
        change = Estimate(effect.mean, effect.sd)
        table.row(effect.Index, [100 * before, 100 * after, change, effect.lower, effect.upper], digits=2)
    if truth:
        table.panel("Truth")
        for good in effects.index:
            table.row(good, [None, None, truth[f"tax[{good}]"], None, None], digits=2)
    taxed = ", ".join(f"{amount:g} on {good}" for good, amount in tax.items()) or "none; see the setting `probit_tax`"
    passed = "in full" if pass_through == 1 else f"at {pass_through:.0%}"
    table.notes.append(
        f"The tax, in the units of the price and passed on {passed}: {taxed}. "
        "The last two columns are the 95% credible interval of the change."
    )
    return table


def traces(posterior: Posterior) -> Figure:
    """A line of panels for each of the first goods."""
    goods = posterior.labels["good"][:MOST_TRACED_GOODS]
    names = list(posterior.labels["coefficient"])
    size = (6.5, 0.6 + 1.15 * len(goods))
    figure = Figure("Trace plots of identified quantities", rows=len(goods), columns=3, size=size)
    for j, good in enumerate(goods):
        own_price = f"utility[{good}, price]"
        price = names.index(own_price if own_price in names else "utility[all, price]")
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
