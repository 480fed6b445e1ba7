"""Iaria and Wang's sections 5.4 to 6, at one set of parameters."""

import math
from collections.abc import Mapping
from typing import Any, cast

import pandas as pd

from bundledemand.core.errors import InputError
from bundledemand.core.notices import Notice
from bundledemand.core.storage import notice_table
from bundledemand.policies.refusal import NO_POLICIES
from bundledemand.policies.sweeps import Sweep
from bundledemand.ponl.results.demand import PonlDemand
from bundledemand.ponl.results.elasticities import aggregate, aggregate_totals, by_bundle, by_product
from bundledemand.ponl.results.fit import Fit
from bundledemand.supply.counterfactuals import OBSERVED, SKIPPED, Counterfactuals
from bundledemand.supply.industry import markets_with
from bundledemand.supply.scenario import Scenario
from bundledemand.supply.screens import PARTY, SCREENS, changes_owners, merger_screens

SUMMARY_KEYS = ["scenario", "measure", "group"]
SCREEN_KEYS = ["scenario", *PARTY]
SWEEP_COLUMNS = ["sweep", "field", "amount", "measure", "group", "value", "total", "solved"]


def refusal_of(fit: Fit) -> Notice | None:
    """Why a fit has no costs or equilibria, as when its demand rises with price; None if it has."""
    try:
        fit.demand(None, "observed")
    except InputError as reason:
        return NO_POLICIES(str(reason))
    return None


class Analysis:
    """Elasticities, costs and scenarios.

    `market` is the one whose bundle elasticities are wanted, and `conduct` has the price setter, the margin and the
    externality.
    """

    def __init__(
        self,
        fit: Fit,
        scenarios: Mapping[str, Scenario],
        market: str | None,
        parameters: Mapping[str, float] | None = None,
        baseline_shares: str | None = None,
        conduct: Mapping[str, Any] | None = None,
    ) -> None:
        self.supply = Counterfactuals(fit, parameters, baseline_shares, **(conduct or {}))
        self.demand = cast(PonlDemand, self.supply.demand)
        self.results, self.skipped = self.supply.solve_all(scenarios)
        self.elasticities = aggregate(self.demand)
        self.product_elasticities = by_product(self.demand, None)
        self.bundle_elasticities = by_bundle(self.demand, market)

    def summary(self) -> pd.DataFrame:
        """Every measure: its `value`, the median that Tables 4 to 8 show, and its `total`."""
        rows = []
        for name, result in self.results.items():
            rows += [(name, *key, value, result.total_measures[key]) for key, value in result.measures.items()]
        totals = aggregate_totals(self.demand).set_index(["quantity", "prices", "group"])["elasticity"]
        for (quantity, prices), frame in self.elasticities.groupby(["quantity", "prices"]):
            measure = f"elasticity_{quantity}_to_{prices}"
            for group, value in self.supply.medians.by_group(frame, "elasticity").items():
                rows.append((OBSERVED, measure, group, value, totals.get((quantity, prices, group), math.nan)))
        return pd.DataFrame(rows, columns=[*SUMMARY_KEYS, "value", "total"])

    def stacked(self, table: str) -> pd.DataFrame:
        """All scenarios' `prices`, `outcomes` or `status`. Observed prices are a column, not a scenario."""
        frames = {name: getattr(result, table) for name, result in self.results.items()}
        if table == "prices":
            observed = frames.pop(OBSERVED)
            if not frames:
                frames[OBSERVED] = observed.head(0)
        return pd.concat(frames, names=["scenario", None]).reset_index("scenario")

    def scenarios(self) -> pd.DataFrame:
        """What each scenario is, and how many markets were solved; or why it was skipped."""
        rows = [
            {"scenario": name, "description": result.scenario.describe(), **_counts(result.status)}
            for name, result in self.results.items()
        ]
        rows += [{"scenario": name, "skipped": reason} for name, reason in self.skipped.items()]
        count_columns = _counts(self.results[OBSERVED].status).keys()
        frame = pd.DataFrame(rows).astype(dict.fromkeys(count_columns, "Int64"))
        if not self.skipped:
            frame["skipped"] = None
        frame["baseline_shares"] = "observed" if self.demand.source.bought is None else "smoothed"
        frame["compared_where"] = self.supply.medians.where
        frame["about_medians"] = " ".join(self.supply.medians.warnings) or None
        frame["conduct"] = self.supply.industry.conduct.describe() or None
        return frame

    def merger_screens(self) -> pd.DataFrame:
        """The screens of every solved scenario that changes owners."""
        rows = [
            {"scenario": name, **party}
            for name, result in self.results.items()
            if changes_owners(result.scenario)
            for party in merger_screens(self.supply, result).to_dict("records")
        ]
        return pd.DataFrame(rows, columns=[*SCREEN_KEYS, *SCREENS])

    def warnings(self) -> list[Notice]:
        """The notices of the fit, of its demand and costs, and of every scenario."""
        return self.supply.warnings


def swept(supply: Counterfactuals, sweeps: Mapping[str, Sweep]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The curves of all sweeps, and the notices of each. One that the data cannot support is skipped."""
    curves = []
    warnings = []
    for name, sweep in sweeps.items():
        known = set(supply.warnings)
        obstacles = (scenario.obstacle(supply.demand.offers) for scenario in sweep.scenarios())
        if obstacle := next(filter(None, obstacles), None):
            notices = [SKIPPED(f"Sweep {name} is skipped, since {obstacle}.")]
        else:
            try:
                curve = supply.sweep(sweep.scenario, sweep.field, sweep.values)
            except InputError as error:
                raise InputError(f"The setting sweeps.{name} cannot be solved. {error}") from None
            curves += curve.assign(sweep=name, field=sweep.field).to_dict("records")
            notices = [notice for notice in supply.warnings if notice not in known]
        warnings.append(notice_table(notices, sweep=name))
    return pd.DataFrame(curves, columns=SWEEP_COLUMNS), pd.concat(warnings, ignore_index=True)


def _counts(status: pd.DataFrame) -> dict[str, int]:
    """How many markets were solved, how many failed in each way, and how many have odd prices."""
    return {
        "markets": len(status),
        "solved": status["solved"].sum(),
        "not_converged": (~status["converged"]).sum(),
        "not_concave": (status["converged"] & ~status["concave"]).sum(),
        "no_best_peak": (~status["best_peak"]).sum(),
        "not_rationalised": (~status["rationalised"]).sum(),
        "negative_prices": status["negative_prices"].sum(),
        "compared": status["compared"].sum(),
        "in_medians": (status["compared"] & status["solved"]).sum(),
        "with_negative_prices": markets_with(status, "negative_prices"),
        "with_far_prices": markets_with(status, "far_prices"),
    }
