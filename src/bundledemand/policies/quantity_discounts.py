"""Iaria and Wang's sections 5.4 to 6, at one set of parameters."""

from collections.abc import Mapping
from typing import cast

import pandas as pd

from bundledemand.ponl.results.demand import PonlDemand
from bundledemand.ponl.results.elasticities import aggregate, by_bundle, by_product
from bundledemand.ponl.results.fit import Fit
from bundledemand.supply.counterfactuals import OBSERVED, Counterfactuals, Result
from bundledemand.supply.scenario import Scenario

SUMMARY_KEYS = ["scenario", "measure", "group"]


class Analysis:
    """Elasticities, costs and scenarios. `market` is the one whose bundle elasticities are wanted."""

    def __init__(
        self,
        fit: Fit,
        scenarios: Mapping[str, Scenario],
        market: str | None,
        parameters: Mapping[str, float] | None = None,
        baseline_shares: str | None = None,
    ) -> None:
        self.supply = Counterfactuals(fit, parameters, baseline_shares)
        self.demand = cast(PonlDemand, self.supply.demand)
        self.results, self.skipped = self.supply.solve_all(scenarios)
        self.elasticities = aggregate(self.demand)
        self.product_elasticities = by_product(self.demand, None)
        self.bundle_elasticities = by_bundle(self.demand, market)

    def summary(self) -> pd.DataFrame:
        """Every median that Tables 4 to 8 show."""
        rows = [(name, *key, value) for name, result in self.results.items() for key, value in result.measures.items()]
        for (quantity, prices), frame in self.elasticities.groupby(["quantity", "prices"]):
            medians = self.supply.medians.by_group(frame, "elasticity")
            rows += [(OBSERVED, f"elasticity_{quantity}_to_{prices}", group, value) for group, value in medians.items()]
        return pd.DataFrame(rows, columns=[*SUMMARY_KEYS, "value"])

    def stacked(self, table: str) -> pd.DataFrame:
        """All scenarios' `prices`, `outcomes` or `status`. Observed prices are a column, not a scenario."""
        frames = {name: getattr(result, table) for name, result in self.results.items()}
        if table == "prices":
            observed = frames.pop(OBSERVED)
            frames = frames or {OBSERVED: observed.head(0)}
        return pd.concat(frames, names=["scenario", None]).reset_index("scenario")

    def scenarios(self) -> pd.DataFrame:
        """What each scenario is, and how many markets were solved; or why it was skipped."""
        rows = [
            {"scenario": name, "description": _describe(result.scenario), **_counts(result)}
            for name, result in self.results.items()
        ]
        rows += [{"scenario": name, "skipped": reason} for name, reason in self.skipped.items()]
        frame = pd.DataFrame(rows).astype(dict.fromkeys(_counts(self.results[OBSERVED]), "Int64"))
        frame = frame if self.skipped else frame.assign(skipped=None)
        return frame.assign(baseline_shares="observed" if self.demand.source.bought is None else "smoothed")

    def warnings(self) -> list[str]:
        found = [f"Scenario {name} is skipped, since {reason}." for name, reason in self.skipped.items()]
        costs = self.supply.costs()
        if negative := costs["negative"].sum():
            found.append(f"{negative:,} of {len(costs):,} marginal costs are negative.")
        for name, result in self.results.items():
            if failed := (~result.status["solved"]).sum():
                found.append(f"Scenario {name}: {failed:,} of {len(result.status):,} markets have no equilibrium.")
        return found


def _counts(result: Result) -> dict[str, int]:
    status = result.status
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
    }


def _describe(scenario: Scenario) -> str:
    linear = ", ".join(scenario.linear) + " products" * (scenario.linear in (("all",), ("sugary",)))
    parts = {
        f"linear prices for {linear}": scenario.linear,
        "by equation 53 as printed": scenario.as_printed,
        f"a tax of {scenario.sugar_tax:.4g} per ounce of added sugar": scenario.sugar_tax,
        f"set to cut added sugar as {scenario.same_sugar_as} does": scenario.same_sugar_as,
        f"a tax per unit of {scenario.unit_tax}": scenario.unit_tax,
        f"an ad valorem tax of {scenario.ad_valorem_tax}": scenario.ad_valorem_tax,
        f"a merger of {' and '.join(scenario.merge)}": scenario.merge,
        f"new owners {scenario.owners}": scenario.owners,
        f"a proportional cost change of {scenario.cost_change}": scenario.cost_change,
    }
    return ", ".join(text for text, applies in parts.items() if applies) or "no change"
