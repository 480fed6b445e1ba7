"""The PONL's estimates and the effects of its scenarios under other reasonable choices, which are its variants."""

import logging
import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import pandas as pd

from bundledemand.core import notices
from bundledemand.core.errors import InputError, NotApplicable
from bundledemand.core.notices import Notice, NoticeKind, Severity
from bundledemand.core.progress import tracked
from bundledemand.markets.tables import MarketTables
from bundledemand.ponl.estimate import estimate
from bundledemand.ponl.model.specification import Specification
from bundledemand.ponl.results.demand import PonlDemand
from bundledemand.ponl.results.elasticities import by_product
from bundledemand.ponl.results.fit import Fit
from bundledemand.supply.counterfactuals import OBSERVED, Counterfactuals
from bundledemand.supply.interface import EVERYONE
from bundledemand.supply.result import Result
from bundledemand.supply.scenario import Scenario
from bundledemand.validation.held_out import deviances, predictions
from bundledemand.validation.variant_markets import DoesNotApply, StoredMarkets
from bundledemand.validation.variant_scenarios import Questions
from bundledemand.validation.variant_tables import Finding
from bundledemand.validation.variant_terms import REPORTED, Status

BAN = Scenario(linear="all")
BAN_MEDIANS = ["units_percent", "volume_percent", "profit_percent", "compensating_variation"]
NOT_HELD_OUT = NoticeKind("variant_not_held_out", Severity.NOTE, "a variant has no held-out deviance")


class Variant(NamedTuple):
    """How to get from market tables to an answer.

    Attributes:
        name: Its name in the tables.
        estimator: A key of `ESTIMATORS`.
        specification: The fields of a `Specification`.
        supply: The arguments of `Counterfactuals`: baseline_shares, price_setter and margin.
        held_out: Whether its held-out deviance is wanted, which takes four more fits.
    """

    name: str
    estimator: str
    specification: Mapping[str, Any]
    supply: Mapping[str, Any]
    held_out: bool = False

    @property
    def fit_key(self) -> str:
        """Variants of the same tables with the same key share a fit."""
        return repr([self.estimator, dict(self.specification)])


def on_reported_markets(fit: Fit, variants: Sequence[Variant], questions: Questions) -> list[Finding]:
    """What each variant finds on the tables of the reported `fit`. The variant `REPORTED` says how that was made."""
    fits = {variant.fit_key: fit for variant in variants if variant.name == REPORTED}
    solver = _Solver(fit.model.tables, questions, fits)
    return [solver.solve(variant) for variant in tracked(variants, "variants")]


def on_other_markets(
    stored: StoredMarkets, changes: Mapping[str, Any], variants: Sequence[Variant], questions: Questions
) -> list[Finding]:
    """What each variant finds on the tables that are built with these `changes` to the dataset's settings."""
    try:
        with _collecting() as of_tables:
            changes = stored.settled(changes)
            tables = stored.rebuilt(changes)
    except DoesNotApply as reason:
        return [Finding.not_applicable(variant.name, str(reason)) for variant in variants]
    except InputError as error:
        return [Finding(variant.name, Status.FAILED, problems=[str(error)]) for variant in variants]
    solver = _Solver(tables, questions, fits={}, unit_ratio=stored.unit_ratio(changes))
    findings = [solver.solve(variant) for variant in tracked(variants, "variants")]
    for finding in findings:
        finding.warnings = notices.distinct(finding.warnings, of_tables)
        finding.measures["largest_purchase"] = changes.get("largest_purchase")
    return findings


class _Solver:
    """Solves variants on one set of market tables. `fits` holds those that are made already, by `Variant.fit_key`."""

    def __init__(self, tables: MarketTables, questions: Questions, fits: dict[str, Fit], unit_ratio: float = 1) -> None:
        self._tables = tables
        self._questions = questions
        self._fits = fits
        self._unit_ratio = unit_ratio

    def solve(self, variant: Variant) -> Finding:
        """What the variant finds, as far as it gets."""
        finding = Finding(variant.name)
        with _collecting() as told:
            try:
                self._fill(finding, variant)
            except InputError as error:
                finding.status = Status.FAILED
                finding.problems.append(str(error))
        finding.warnings = notices.distinct(finding.warnings, told)
        grave = [notice for notice in finding.warnings if notice.severity == Severity.GRAVE]
        if grave and finding.status == Status.OK:
            finding.status = Status.UNRELIABLE
            finding.problems += grave
        return finding

    def _fill(self, finding: Finding, variant: Variant) -> None:
        if variant.fit_key not in self._fits:
            specification = Specification(**variant.specification)
            self._fits[variant.fit_key] = estimate(variant.estimator, self._tables, specification)
        fit = self._fits[variant.fit_key]
        finding.measures |= _estimates(fit)
        finding.warnings = fit.warnings

        externality = self._questions.externality_in_unit(self._unit_ratio)
        supply = Counterfactuals(fit, **variant.supply, externality=externality)
        demand = supply.demand
        assert isinstance(demand, PonlDemand)
        of_fit = {notice.code for notice in finding.warnings}
        finding.problems += [notice for notice in demand.warnings if notice.code not in of_fit]
        results, _ = supply.solve_all(self._questions.in_unit(self._unit_ratio))
        finding.warnings = supply.warnings
        finding.totals = _totals(results, self._questions)
        finding.measures |= _medians(supply, results) | _elasticities(supply, demand)

        if variant.held_out:
            finding.measures["held_out_deviance"] = _held_out_deviance(fit, variant.estimator)


@contextmanager
def _collecting() -> Iterator[list[Notice]]:
    """The notices that are told within the block. They are not logged, where they would pass for the dataset's own."""

    def refuse(_: logging.LogRecord) -> bool:
        return False

    notices.log.addFilter(refuse)
    try:
        with notices.listening() as told:
            yield told
    finally:
        notices.log.removeFilter(refuse)


def _estimates(fit: Fit) -> dict[str, Any]:
    """α, λ, μ and the fit's state. Of several α or λ it gives the mean, weighted by the groups' trips for α."""
    trips = fit.model.tables.markets.groupby("group")["trips"].sum()[fit.model.groups]
    importance = {"alpha": trips.rename("alpha[{}]".format), "lambda": pd.Series(1.0, fit.model.nesting_names)}
    measures: dict[str, Any] = {}
    for name, sizes in importance.items():
        weights = sizes / sizes.sum()
        variance = weights @ fit.covariance.loc[weights.index, weights.index] @ weights
        measures[name] = float(weights @ fit.parameters[weights.index])
        measures[f"{name}_std_error"] = math.sqrt(variance) if variance >= 0 else math.nan
    measures["mu"] = float(fit.parameters.get("mu", 1))
    measures["mu_std_error"] = float(fit.estimates["std_error"].get("mu", math.nan))
    measures["converged"] = bool(fit.diagnostics.converged)
    measures["j_p_value"] = fit.diagnostics.j_p_value
    measures["restricted"] = fit.restricted is not None
    return measures


def _totals(results: Mapping[str, Result], questions: Questions) -> list[dict[str, Any]]:
    """A row for each measure of the status quo and of the scenarios that the answer speaks of, for all households."""
    rows = []
    for name, result in results.items():
        if name != OBSERVED and name not in questions.conclusions:
            continue
        solved = result.status["solved"]
        for measure, total in result.totals.xs(EVERYONE, level="group").items():
            rows.append(
                {
                    "scenario": name,
                    "measure": measure,
                    "total": float(total),
                    "conclusion": measure in questions.conclusions.get(name, []),
                    "markets": len(solved),
                    "solved": int(solved.sum()),
                }
            )
    return rows


def _medians(supply: Counterfactuals, results: Mapping[str, Result]) -> dict[str, float]:
    """The ban's effects, whether or not it is among the scenarios, and the share of offers with a negative cost."""
    ban = next((result for result in results.values() if result.scenario == BAN), None) or supply.solve(BAN)
    medians = {f"ban_{name}": ban.measures[name, EVERYONE] for name in BAN_MEDIANS}
    medians["negative_costs_percent"] = results[OBSERVED].measures["negative_costs_percent", EVERYONE]
    return {name: float(value) for name, value in medians.items()}


def _elasticities(supply: Counterfactuals, demand: PonlDemand) -> dict[str, float]:
    """Those of the largest producer's volume, to its own prices and to the second's, if there is a second."""
    units = pd.Series(supply.industry.units_sold).groupby(demand.offers["producer"]).sum()
    largest = units.nlargest(2).index
    elasticities = by_product(demand, None, "producer").set_index(["producer", "price_of"])["elasticity"]
    responses = [float(elasticities.get((largest[0], other), math.nan)) for other in largest]
    return dict(zip(["own_elasticity", "cross_elasticity"], responses, strict=False))


def _held_out_deviance(fit: Fit, estimator: str) -> float:
    try:
        predicted = predictions(fit.model.tables, fit.specification, estimator, rivals=False)
    except NotApplicable as reason:
        notices.tell(NOT_HELD_OUT(f"There is no held-out deviance. {reason}"))
        return math.nan
    return float(deviances(predicted)["ponl"].sum())
