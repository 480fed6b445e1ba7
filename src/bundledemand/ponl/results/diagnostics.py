"""What a fit reports about itself."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from bundledemand.core.arrays import Flags, Ints
from bundledemand.core.errors import shortlist
from bundledemand.core.flow import Flow
from bundledemand.core.notices import Notice, NoticeKind, Severity
from bundledemand.econometrics.diagnostics import CRITICAL, REJECTION_LEVEL, STRENGTH, STRICTEST_F
from bundledemand.econometrics.fixed_effects import FixedEffects
from bundledemand.econometrics.traps import (
    FEW_CLUSTERS,
    FEWEST_CLUSTERS,
    NOT_CONVERGED,
    OVERIDENTIFICATION,
    WEAK_INSTRUMENTS,
    few_clusters,
    price_copies,
)
from bundledemand.markets.checks import ELSEWHERE
from bundledemand.ponl.estimators.inference import Inference
from bundledemand.ponl.estimators.observations import (
    NO_CHARACTERISTIC,
    NO_INSTRUMENT,
    OFFERS,
    PRODUCTS_BOUGHT,
    Observations,
)
from bundledemand.ponl.estimators.refits import PonlMoments
from bundledemand.ponl.estimators.second_step import BothSteps
from bundledemand.ponl.estimators.solvers import Solution
from bundledemand.ponl.model.model import PonlModel
from bundledemand.ponl.model.offer_counts import REVEALING

MOST_REVEALING = 0.2
LEAST_CATEGORY_COVERAGE = 0.9
MORE_CLUSTERS = (
    "Bring more stores or periods. A finer level of cluster helps only if demand shocks are independent at that level."
)
# What a flag in the sample flow means, by the unit that it counts.
FLAGS = {
    PRODUCTS_BOUGHT: (
        "{share:.1%} of the products that a market and group buys have no single-unit price and are left out. "
        "If that is because none sold, it biases α."
    ),
    OFFERS: (
        "{share:.0%} of the observations are of products with fewer than three purchases in a cell on average, "
        "which biases λ. Use longer periods or fewer groups."
    ),
}

OFFERS_DISAGREE = NoticeKind("offers_disagree", Severity.CARE, "single units and larger offers disagree")
INCOMPLETE = NoticeKind("incomplete_observations", Severity.NOTE, "some observations are incomplete")
UNSOLD_UNPRICED = NoticeKind("unsold_offers_unpriced", Severity.CARE, "unsold offers have no prices")
RARELY_BOUGHT = NoticeKind("rarely_bought", Severity.CARE, "rarely bought products bias the estimates")
REDUNDANT_INSTRUMENTS = NoticeKind("redundant_instruments", Severity.NOTE, "some instruments are redundant")


@dataclass(frozen=True, eq=False)
class Diagnostics:
    """The counts and tests of one estimation of the PONL.

    Attributes:
        converged: Whether the estimate was reached, and every cell's shares were inverted.
        iterations: Those that it took.
        gap: The distance that is left, which the specification's `tolerance` limits.
        unsolved_cells: The markets and groups whose shares could not be inverted.
        observations: The rows that were used.
        incomplete_observations: Those left out for want of an instrument or a characteristic.
        clusters: The number of clusters.
        instruments: The columns of instruments that were used.
        redundant_instruments: Those left out as constant or collinear.
        j_statistic: Hansen's J. It is NaN if the model is just identified or the clusters are too few.
        j_degrees: Its degrees of freedom.
        j_p_value: Its p-value.
        unsold_share: The share of the single units with a price that have no sale.
        never_alone_share: The share of purchases that hold a product never bought alone.
        first_stage: The instruments' strength, and its critical values, by parameter.
        flow: What each step of selecting the rows left out, and why.
        unsold_or_unpriced_share: As `unsold_share`, but also counting the single units without a price.
        single_unit_statistic: The χ² of single units against all offers, for an estimator that uses both.
        single_unit_degrees: Its degrees of freedom, or zero without the test.
        single_unit_p_value: Its p-value.
        category_found: False if the category nest's μ was to be estimated, and no value solves its moment.
        category_cluster: The level at which the second step, which estimates μ, is clustered.
        category_clusters: The number of those clusters.
        category_coverage: The share of purchases whose prices that step follows.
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
    category_found: bool = True
    category_cluster: str | None = None
    category_clusters: int = 0
    category_coverage: float = np.nan

    @classmethod
    def gather(cls, moments: PonlMoments, solution: Solution, inference: Inference, flow: Flow) -> Self:
        """Collect what an estimator found.

        Args:
            moments: Its moments, with their model and sample.
            solution: Its estimate.
            inference: Its tests.
            flow: Its counts of the rows left out.

        Returns:
            The diagnostics of its fit.
        """
        model = moments.model
        steps = flow.frame()
        incomplete = steps["reason"].isin([NO_INSTRUMENT, NO_CHARACTERISTIC])
        return cls(
            converged=solution.converged,
            iterations=solution.iterations,
            gap=solution.gap,
            unsolved_cells=int((~solution.inverse.solved).sum()),
            observations=len(moments.sample.nest),
            incomplete_observations=int(steps.loc[incomplete, "dropped"].sum()),
            clusters=moments.clusters.count,
            instruments=moments.instruments.count,
            redundant_instruments=moments.sample.instruments.shape[1] - moments.instruments.count,
            j_statistic=inference.overidentification.statistic,
            j_degrees=inference.overidentification.degrees,
            j_p_value=inference.overidentification.p_value,
            unsold_share=_unsold_share(model, model.on_offer),
            never_alone_share=model.affected_share,
            first_stage=inference.first_stage,
            flow=steps,
            unsold_or_unpriced_share=_unsold_share(model, _could_be_offered(model)),
            single_unit_statistic=inference.single_units.statistic,
            single_unit_degrees=inference.single_units.degrees,
            single_unit_p_value=inference.single_units.p_value,
        )

    def with_second_step(self, both: BothSteps) -> Self:
        """Add what the estimation of μ found.

        Args:
            both: Its result.

        Returns:
            The diagnostics of both steps.
        """
        return replace(
            self,
            converged=self.converged and both.converged,
            first_stage=pd.concat([self.first_stage, both.strength]),
            category_found=both.converged,
            category_cluster=both.level,
            category_clusters=both.clusters,
            category_coverage=both.coverage,
        )

    @property
    def unsold(self) -> float:
        """The share of single units without a sale. A fit stored without the wider count gives the narrower."""
        return float(np.fmax(self.unsold_share, self.unsold_or_unpriced_share))

    def scalars(self) -> dict[str, float | str | None]:
        """All attributes but the tables.

        Returns:
            Their values, by name.
        """
        return {name: value for name, value in vars(self).items() if not isinstance(value, pd.DataFrame)}

    def lines(self) -> list[str]:
        """The diagnostics in words.

        Returns:
            The lines above the table of a printed fit.
        """
        state = "Converged" if self.converged else "NOT CONVERGED"
        if np.isfinite(self.j_statistic):
            test = f"J = {self.j_statistic:.2f} on {self.j_degrees} degrees of freedom, p = {self.j_p_value:.3f}"
        else:
            test = "not testable: " + ("too few clusters" if self.j_degrees else "just identified")
        lines = [
            f"{state} after {self.iterations} iterations (gap {self.gap:.1e})",
            f"{self.observations:,} observations, {self.clusters:,} clusters, {self.instruments} instruments",
            f"Over-identification: {test}",
        ]
        if self.single_unit_degrees:
            lines.append(
                f"Single units against all offers: χ² = {self.single_unit_statistic:.2f} on {self.single_unit_degrees} "
                f"degrees of freedom, p = {self.single_unit_p_value:.3f}"
            )
        if np.isnan(self.unsold):
            return [*lines, "No offer is a single unit"]
        lines.append(f"Single units without a sale: {self.unsold:.1%}")
        lines.append(f"Purchases that hold a product never bought alone: {self.never_alone_share:.1%}")
        return lines

    def warnings(self) -> list[Notice]:
        """The trouble that these numbers show. A fit's `warnings` has them, and more.

        Returns:
            The notices about the estimate and its tests, and then those about what was left out.
        """
        return [*self._about_estimate(), *self._about_second_step(), *self._about_sample()]

    def _about_estimate(self) -> Iterator[Notice]:
        if not self.category_found:
            yield NOT_CONVERGED(
                "Not converged: no μ makes the category's purchases follow its prices as the first step's estimates "
                "require. Mend what the other warnings name, or set category_nest to none or to a number in (0, 1]."
            )
        elif not self.converged:
            yield NOT_CONVERGED(
                f"Not converged after {self.iterations} iterations: the gap is {self.gap:.1e}, and the shares of "
                f"{self.unsolved_cells} market-group cells could not be inverted. Do not use these estimates."
            )
        if weak := list(self._weakly_instrumented()):
            yield WEAK_INSTRUMENTS(
                f"Weak instruments for {shortlist(weak)}: estimates and standard errors may mislead. "
                "Use the robust intervals."
            )
        if self.j_p_value < REJECTION_LEVEL:
            yield OVERIDENTIFICATION(f"The over-identifying restrictions are rejected (p = {self.j_p_value:.2g}).")
        if self.clusters <= self.instruments:
            yield FEW_CLUSTERS(
                f"With {self.clusters} clusters for {self.instruments} instruments, standard errors are unreliable and "
                "robust intervals are unbounded. Use fewer instruments or groups, or bring more stores or periods."
            )
        else:
            yield from few_clusters(self.clusters, MORE_CLUSTERS)
        if self.single_unit_p_value < REJECTION_LEVEL:
            yield OFFERS_DISAGREE(
                f"Single units and larger offers disagree (p = {self.single_unit_p_value:.2g}): synergies may move "
                "with the instruments. Compare estimator=zero_robust, which does not assume otherwise."
            )

    def _about_second_step(self) -> Iterator[Notice]:
        if 0 < self.category_clusters < FEWEST_CLUSTERS <= self.clusters:
            yield FEW_CLUSTERS(
                f"Too few clusters for μ: its error is by {self.category_cluster}, of which there are "
                f"{self.category_clusters}. With fewer than {FEWEST_CLUSTERS} it comes out too small. Bring more data, "
                "or use shorter periods."
            )
        if self.category_coverage < LEAST_CATEGORY_COVERAGE:
            yield UNSOLD_UNPRICED(
                f"μ rests on the prices of {self.category_coverage:.0%} of purchases, since the others' offers have a "
                "price only where they sold. If those are the larger offers, μ is overstated. List the prices of "
                "unsold offers too."
            )

    def _weakly_instrumented(self) -> Iterator[str]:
        """Each parameter with an F below its critical value, and the F that falls furthest short."""
        strength = self.first_stage[STRENGTH].to_numpy()
        critical = self.first_stage.reindex(columns=CRITICAL, fill_value=STRICTEST_F).to_numpy()
        for name, values, bars in zip(self.first_stage.index, strength, critical, strict=True):
            worst = np.argmin(values / bars)
            if not values[worst] >= bars[worst]:
                yield f"{name} (F = {values[worst]:.1f}, below {bars[worst]:.1f})"

    def _about_sample(self) -> Iterator[Notice]:
        if self.incomplete_observations:
            unit = self.flow["unit"].iloc[-1]
            yield INCOMPLETE(f"{self.incomplete_observations:,} {unit} are left out for want of an instrument or of x.")
        for step in self.flow[self.flow["reason"] == REVEALING].itertuples():
            if step.dropped > MOST_REVEALING * step.before:
                yield UNSOLD_UNPRICED(
                    f"{step.dropped / step.before:.0%} of the priced offers are left out, since they have a price only "
                    "where they sold. List the prices of unsold offers too."
                )
        for step in self.flow[self.flow["flagged"] > 0].itertuples():
            yield RARELY_BOUGHT(FLAGS[step.unit].format(share=step.flagged / step.before))
        if self.redundant_instruments:
            yield REDUNDANT_INSTRUMENTS(
                f"{self.redundant_instruments} instrument columns are constant or collinear and are left out."
            )


def copies_of_price(model: PonlModel) -> list[Notice]:
    """A notice, if the instruments reproduce the price of each product's basic offer, to which their table refers."""
    tables = model.tables
    names = [*model.instrument_names, *tables.prices.filter([ELSEWHERE])]
    rows = _basic_offers(model)
    price_rows = rows.price_rows(model)
    columns = np.column_stack([model.prices[price_rows], rows.excluded(model), model.characteristics[price_rows]])
    complete = np.isfinite(columns).all(axis=1)
    if not complete.any():
        return []
    absorbed = FixedEffects(rows.pick(complete).effect_codes(model)).absorb(columns[complete])
    price, instruments, characteristics = np.hsplit(absorbed, [1, 1 + len(names)])
    return price_copies(price.ravel(), instruments, characteristics, names)


def _basic_offers(model: PonlModel) -> Observations:
    """Wherever it has a price: each product's single unit, or if it has none, the offer that most markets list."""
    tables = model.tables
    _, product, units = tables.priced_offers
    basic_units: Ints = np.ones(len(tables.products), dtype=np.int64)
    for number in np.flatnonzero(~model.on_offer.any(axis=0)):
        basic_units[number] = np.bincount(units[product == number], minlength=1).argmax()
    cell, product = np.nonzero(np.outer(model.visited, basic_units))
    rows = Observations(cell, product, basic_units[product])
    return rows.pick(rows.price_rows(model) >= 0)


def _unsold_share(model: PonlModel, single_units: Flags) -> float:
    """The share of these single units, cells by products, that were not sold."""
    return float(1 - model.bought_alone.sum() / single_units.sum()) if single_units.any() else np.nan


def _could_be_offered(model: PonlModel) -> Flags:
    """Cells by products: those with a single unit, wherever both the store and the period have some offer of them."""
    tables = model.tables
    market, product, _ = tables.priced_offers
    priced = np.zeros((len(tables.market_names), len(tables.products)), dtype=bool)
    priced[market, product] = True
    priced_in_cell = pd.DataFrame(priced[tables.cell_market])
    possible = model.visited[:, None] & model.on_offer.any(axis=0)
    for column in ("store", "period"):
        level = tables.markets[column].factorize()[0]
        possible &= priced_in_cell.groupby(level).any().to_numpy()[level]
    return possible
