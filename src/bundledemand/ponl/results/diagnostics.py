"""What a fit reports about itself."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from bundledemand.core.errors import shortlist
from bundledemand.core.flow import Flow
from bundledemand.econometrics.diagnostics import REJECTION_LEVEL, STRICTEST_F
from bundledemand.econometrics.fixed_effects import FixedEffects
from bundledemand.econometrics.linear import Clusters, InstrumentSet
from bundledemand.econometrics.traps import few_clusters, price_copies
from bundledemand.markets.checks import ELSEWHERE
from bundledemand.ponl.estimators.observations import Observations
from bundledemand.ponl.estimators.regression import CRITICAL, STRENGTH, Inference
from bundledemand.ponl.estimators.sample import Sample
from bundledemand.ponl.estimators.solvers import Solution
from bundledemand.ponl.model.model import PonlModel
from bundledemand.ponl.model.offer_counts import REVEALING

MOST_REVEALING = 0.2
# What a flag in the sample flow means, by the unit that it counts.
FLAGS = {
    "products bought": (
        "{share:.1%} of the products that a market and group buys have no single-unit price and are left out. "
        "If that is because none sold, it biases α."
    ),
    "offers": (
        "{share:.0%} of the observations are of products with fewer than three purchases in a cell on average, "
        "which biases λ. Use longer periods or fewer groups."
    ),
}


@dataclass(frozen=True, eq=False)
class Diagnostics:
    """`unsold_share` is of the single units with a price; `never_alone_share` of the trips with a purchase.

    `unsold_or_unpriced_share` also counts the single units without a price. `single_unit_*` is the all-offer
    estimator's test of single units against all offers.
    """

    converged: bool
    iterations: int
    gap: float
    unsolved_cells: int
    observations: int
    incomplete_observations: int
    clusters: int
    instruments: int
    redundant_instruments: int
    j_statistic: float
    j_degrees: int
    j_p_value: float
    unsold_share: float
    never_alone_share: float
    first_stage: pd.DataFrame
    flow: pd.DataFrame
    unsold_or_unpriced_share: float = np.nan
    single_unit_statistic: float = np.nan
    single_unit_degrees: int = 0
    single_unit_p_value: float = np.nan

    @classmethod
    def gather(
        cls,
        model: PonlModel,
        sample: Sample,
        instruments: InstrumentSet,
        solution: Solution,
        inference: Inference,
        flow: Flow,
    ) -> Self:
        unsolved, steps = int((~solution.inverse.solved).sum()), flow.frame()
        offered = model.on_offer.sum()
        return cls(
            converged=solution.converged,
            iterations=solution.iterations,
            gap=solution.gap,
            unsolved_cells=unsolved,
            observations=len(sample.nest),
            incomplete_observations=int(steps.loc[steps["reason"].str.endswith("is missing"), "dropped"].sum()),
            clusters=sample.clusters.count,
            instruments=instruments.count,
            redundant_instruments=sample.instruments.shape[1] - instruments.count,
            j_statistic=inference.overidentification.statistic,
            j_degrees=inference.overidentification.degrees,
            j_p_value=inference.overidentification.p_value,
            unsold_share=float(1 - model.bought_alone.sum() / offered) if offered else np.nan,
            never_alone_share=model.affected_share,
            first_stage=inference.first_stage,
            flow=steps,
            unsold_or_unpriced_share=_unsold_or_unpriced(model),
            single_unit_statistic=inference.single_units.statistic,
            single_unit_degrees=inference.single_units.degrees,
            single_unit_p_value=inference.single_units.p_value,
        )

    @property
    def unsold(self) -> float:
        """The share of single units without a sale. A fit stored without the wider count gives the narrower."""
        return float(np.fmax(self.unsold_share, self.unsold_or_unpriced_share))

    def scalars(self) -> dict[str, float]:
        return {name: value for name, value in vars(self).items() if not isinstance(value, pd.DataFrame)}

    def lines(self) -> list[str]:
        state = "Converged" if self.converged else "NOT CONVERGED"
        if np.isfinite(self.j_statistic):
            test = f"J = {self.j_statistic:.2f} on {self.j_degrees} degrees of freedom, p = {self.j_p_value:.3f}"
        else:
            test = "not testable: " + ("too few clusters" if self.j_degrees else "just identified")
        contrast = (
            f"Single units against all offers: χ² = {self.single_unit_statistic:.2f} on {self.single_unit_degrees} "
            f"degrees of freedom, p = {self.single_unit_p_value:.3f}"
        )
        return [
            f"{state} after {self.iterations} iterations (gap {self.gap:.1e})",
            f"{self.observations:,} observations, {self.clusters:,} clusters, {self.instruments} instruments",
            f"Over-identification: {test}",
            *[contrast] * bool(self.single_unit_degrees),
            f"Single units without a sale: {self.unsold:.1%}",
            f"Purchases that hold a product never bought alone: {self.never_alone_share:.1%}",
        ]

    def warnings(self) -> list[str]:
        found = []
        if not self.converged:
            found.append(
                f"Not converged after {self.iterations} iterations: the gap is {self.gap:.1e}, and the shares of "
                f"{self.unsolved_cells} market-group cells could not be inverted. Do not use these estimates."
            )
        strength = self.first_stage[STRENGTH].to_numpy()
        critical = self.first_stage.reindex(columns=CRITICAL, fill_value=STRICTEST_F).to_numpy()
        worst = np.arange(len(strength)), np.argmin(strength / critical, axis=1)
        pairs = zip(self.first_stage.index, strength[worst], critical[worst], strict=True)
        if weak := [f"{name} (F = {value:.1f}, below {bar:.1f})" for name, value, bar in pairs if not value >= bar]:
            found.append(
                f"Weak instruments for {shortlist(weak)}: estimates and standard errors may mislead. "
                "Use the robust intervals."
            )
        if self.j_p_value < REJECTION_LEVEL:
            found.append(f"The over-identifying restrictions are rejected (p = {self.j_p_value:.2g}).")
        if self.clusters <= self.instruments:
            found.append(
                f"With {self.clusters} clusters for {self.instruments} instruments, standard errors are unreliable and "
                "robust intervals are unbounded."
            )
        else:
            found += few_clusters(self.clusters)
        if self.single_unit_p_value < REJECTION_LEVEL:
            found.append(
                f"Single units and larger offers disagree (p = {self.single_unit_p_value:.2g}): synergies may move "
                "with the instruments. Compare estimator=zero_robust, which does not assume otherwise."
            )
        if self.incomplete_observations:
            found.append(
                f"{self.incomplete_observations:,} {self.flow['unit'].iloc[-1]} are left out for want of an "
                "instrument or of x."
            )
        for step in self.flow[self.flow["reason"] == REVEALING].itertuples():
            if step.dropped > MOST_REVEALING * step.before:
                found.append(
                    f"{step.dropped / step.before:.0%} of the priced offers are left out, since they have a price only "
                    "where they sold. List the prices of unsold offers too."
                )
        for step in self.flow[self.flow["flagged"] > 0].itertuples():
            found.append(FLAGS[step.unit].format(share=step.flagged / step.before))
        if self.redundant_instruments:
            found.append(f"{self.redundant_instruments} instrument columns are constant or collinear and are left out.")
        return found


def copies_of_price(model: PonlModel) -> list[str]:
    """Judged on the single units with a price, to which the table of instruments refers."""
    rows, tables = Observations.single_units(model.on_offer), model.tables
    names = [*tables.instruments.columns.drop(["market", "product"]), *tables.prices.filter([ELSEWHERE])]
    priced = rows.price_rows(model)
    values = np.column_stack([model.prices[priced], rows.excluded(model), model.characteristics[priced]])
    if not (complete := np.isfinite(values).all(axis=1)).any():
        return []
    values = FixedEffects(rows.pick(complete).effect_codes(model)).absorb(values[complete])
    return price_copies(values[:, 0], values[:, 1 : 1 + len(names)], values[:, 1 + len(names) :], names)


def _unsold_or_unpriced(model: PonlModel) -> float:
    """Of the products with a single unit, wherever both the store and the period have some offer of them."""
    tables = model.tables
    market, product, _ = tables.priced_offers
    priced = np.zeros((len(tables.market_names), len(tables.products)), dtype=bool)
    priced[market, product] = True
    visited = (tables.markets["trips"].to_numpy() > 0) & (model.cell_group >= 0)
    possible = visited[:, None] & model.on_offer.any(axis=0)
    for name in ("store", "period"):
        place = tables.markets[name].factorize()[0]
        possible &= (Clusters(len(place), place).scores(priced[tables.cell_market] * 1.0, np.ones(len(place))) > 0)[
            place
        ]
    return float(1 - model.bought_alone.sum() / possible.sum()) if possible.any() else np.nan
