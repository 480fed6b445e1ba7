"""An estimated PONL."""

import warnings
from collections.abc import Mapping
from copy import copy
from dataclasses import asdict, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy.special import ndtr

from bundledemand.core.arrays import Floats, Ints
from bundledemand.core.errors import InputError, NotApplicable, shortlist, suggestion
from bundledemand.core.whole_files import PathLike, read_record, write_record
from bundledemand.markets.tables import MarketTables
from bundledemand.ponl.estimators.refits import ROBUST_TESTS, Refit, moments_of, restrict, robust_set
from bundledemand.ponl.model.estimators import Estimator
from bundledemand.ponl.model.inversion import NESTING_FLOOR
from bundledemand.ponl.model.model import PonlModel
from bundledemand.ponl.model.specification import Specification
from bundledemand.ponl.results.demand import PonlDemand
from bundledemand.ponl.results.diagnostics import Diagnostics, copies_of_price
from bundledemand.ponl.results.elasticities import elasticities
from bundledemand.ponl.results.offers import Offers
from bundledemand.ponl.results.prediction import Predictor
from bundledemand.ponl.results.smoothing import smoothed_offers
from bundledemand.ponl.results.synergies import synergy_frame

# With this share of single units unsold, the bias of C2SLS starts to show in the thin-sample study.
THIN_SHARE = 0.02
NESTING_CEILING = 5.0
BASELINES = ("observed", "smoothed")
ROBUST = ["robust_lower", "robust_upper"]
RESTRICTED = "_restricted"


class _ChoiceSets:
    """Made on first use, once for a fit and its copies."""

    def __init__(self, model: PonlModel) -> None:
        self._model = model

    @cached_property
    def observed(self) -> Offers:
        return Offers(self._model)

    @cached_property
    def predictor(self) -> Predictor:
        return Predictor(self._model)


class Fit:
    """Estimates, their covariance and diagnostics. Made by an estimator, or by `Fit.read`.

    `ols` holds least-squares estimates of the same equation at the same π, to show what the instruments do.
    """

    def __init__(
        self,
        estimator: str,
        model: PonlModel,
        parameters: Floats,
        covariance: Floats,
        diagnostics: Diagnostics,
        ols: pd.DataFrame | None = None,
    ) -> None:
        self.estimator, self.model, self.diagnostics, self.ols = estimator, model, diagnostics, ols
        names = pd.Index(model.parameter_names, name="parameter")
        self.parameters = pd.Series(parameters, index=names, name="estimate")
        self.covariance = pd.DataFrame(covariance, index=names, columns=names)
        self._choice_sets = _ChoiceSets(model)
        self._market_counts: Ints = np.ones(len(model.tables.market_names), dtype=np.int64)

    @property
    def specification(self) -> Specification:
        return self.model.specification

    @property
    def traits(self) -> Estimator:
        return self.model.traits

    @property
    def is_restricted(self) -> bool:
        return self.estimator.endswith(RESTRICTED)

    @property
    def estimates(self) -> pd.DataFrame:
        """Estimate, standard error and, for endogenous regressors, instrument strength, by parameter."""
        errors = np.sqrt(np.diag(self.covariance))
        # A restricted λ is no estimate.
        held = (errors == 0) & self.estimator.endswith(RESTRICTED)
        return (
            self.parameters.to_frame()
            .assign(std_error=np.where(held, np.nan, errors))
            .join(self.diagnostics.first_stage)
        )

    @cached_property
    def robust_intervals(self) -> pd.DataFrame:
        """95% intervals that hold however weak the instruments are, by parameter.

        An end is infinite where the set is unbounded. Where S rejects every value, `robust_test` says that it was
        taken on the estimator's own combinations of the moments.
        """
        ends, test = np.tile([-np.inf, np.inf], (len(self.parameters), 1)), ROBUST_TESTS[0]
        if self.has_covariance:
            found, test = robust_set(self.model, self.parameters.to_numpy(), self.covariance.to_numpy())
            ends = found.intervals(linear=self.model.estimator == "c2sls")
        return pd.DataFrame(ends, index=self.parameters.index, columns=ROBUST).assign(robust_test=test)

    @cached_property
    def restricted(self) -> "Fit | None":
        """Where a λ exceeds 1: the fit of the same moments with every λ at most 1, which the supply side then uses."""
        if not self._needs_restricting:
            return None
        return self._restricted_to(restrict(moments_of(self.model), self.parameters.to_numpy()))

    @property
    def _needs_restricting(self) -> bool:
        """A search that stopped at λ's ceiling has not converged, but has shown that λ exceeds 1."""
        return bool((self.nesting > 1).any() and (self.diagnostics.converged or self._at_ceiling))

    @property
    def _at_ceiling(self) -> bool:
        return self.model.estimator != "c2sls" and bool((self.nesting > 0.999 * NESTING_CEILING).any())

    @property
    def has_covariance(self) -> bool:
        return bool(np.isfinite(self.covariance).all(axis=None) and (np.diag(self.covariance) > 0).all())

    def _restricted_to(self, found: Refit) -> "Fit":
        diagnostics = replace(self.diagnostics, converged=found.converged, gap=found.gap)
        return Fit(self.estimator + RESTRICTED, self.model, found.parameters, found.covariance, diagnostics)

    def on_resample(self, market_counts: Ints) -> Self:
        """A copy whose smoothing and medians count each market so many times."""
        other = copy(self)
        other._market_counts = market_counts
        return other

    @property
    def price_coefficient(self) -> pd.Series:
        """α by group."""
        return pd.Series(self.model.split(self.parameters.to_numpy())[0], index=self.model.groups.rename("group"))

    @property
    def nesting(self) -> pd.Series:
        """λ by parameter name."""
        return self.parameters[self.model.nesting_names]

    @property
    def out_of_range(self) -> list[str]:
        """Why the estimates are not those of a utility-maximising household, if they are not."""
        return self.model.range_problems(self.parameters.to_numpy())

    @property
    def offers(self) -> Offers:
        return self._choice_sets.observed

    @property
    def predictor(self) -> Predictor:
        return self._choice_sets.predictor

    def baseline(self, baseline_shares: str | None = None) -> str:
        """The shares that the supply side starts from. Only counts can be smoothed."""
        chosen = baseline_shares or BASELINES[self.model.estimator == "all_offers"]
        if chosen not in BASELINES:
            raise InputError(f"baseline_shares cannot be '{chosen}'. {suggestion(chosen, BASELINES)}")
        if chosen == "smoothed" and not self.model.tables.counted:
            warnings.warn(
                "The purchases are not whole numbers of trips, so their shares are not smoothed.", stacklevel=3
            )
            return "observed"
        return chosen

    def demand(self, parameters: Mapping[str, float] | None = None, baseline_shares: str | None = None) -> PonlDemand:
        """Demand as a function of prices, with the shares inverted at the estimates or at `parameters`.

        `baseline_shares` is `observed` or `smoothed`; by default the latter for `all_offers` only.
        """
        model, given = self.model, {} if parameters is None else dict(parameters)
        if unknown := given.keys() - set(self.parameters.index):
            raise InputError(
                f"The fit has no parameter '{min(unknown)}'. {suggestion(min(unknown), self.parameters.index)}"
            )
        base = self if given.keys() >= set(model.nesting_names) else self.restricted or self
        values = np.array([given.get(name, estimate) for name, estimate in base.parameters.items()])
        problems = model.range_problems(values, NESTING_FLOOR)
        if parameters is None and not base.diagnostics.converged:
            problems.append("The estimation did not converge.")
        if problems:
            raise InputError(
                f"The fit {self.estimator}, {self.specification.nesting} has no elasticities, costs or equilibria. "
                f"{' '.join(problems)} Choose another specification or estimator."
            )
        if base is not self:
            warnings.warn(f"λ exceeds 1, so the fit {base.estimator} is used in its place.", stacklevel=2)
        smoothed = self.baseline(baseline_shares) == "smoothed"
        demand = PonlDemand.at(
            smoothed_offers(self.predictor, values, self._market_counts) if smoothed else self.offers, values
        )
        demand.market_counts = self._market_counts
        return demand

    def elasticities(
        self, level: str = "aggregate", market: str | None = None, baseline_shares: str | None = None
    ) -> pd.DataFrame:
        """Price elasticities, by market and group at the level `aggregate` (Table 4), or among products or bundles.

        The levels `product` and `bundle` also give diversion ratios, for all households of `market`. Without
        one, products are pooled over all markets, and bundles are those of the market with most purchases.
        """
        return elasticities(self.demand(None, baseline_shares), level, market)

    @property
    def warnings(self) -> list[str]:
        found = self.diagnostics.warnings() + self._copies_of_price + self.out_of_range
        if self._needs_restricting:
            start = f"The search stopped at its bound of λ = {NESTING_CEILING:g}. " * self._at_ceiling
            found.append(
                f"{start}Its costs and scenarios use {self.estimator}{RESTRICTED}: the same moments with λ ≤ 1."
            )
        if low := self.nesting.index[self.nesting < NESTING_FLOOR].tolist():
            found.append(f"Shares were inverted at λ = {NESTING_FLOOR} in place of the lower {shortlist(low)}.")
        unsold = max(self.diagnostics.unsold, self.diagnostics.never_alone_share)
        if self.estimator == "c2sls" and unsold > THIN_SHARE:
            found.append(
                f"Thin sample: {self.diagnostics.unsold:.0%} of single units have no sale, and "
                f"{self.diagnostics.never_alone_share:.0%} of purchases hold a product never bought alone. C2SLS then "
                "understates α; use estimator=all_offers, or compare estimator=zero_robust."
            )
        if self.specification.random_coefficient == "price":
            deviation = np.sqrt(self.parameters[self.model.variance_names].clip(lower=1e-300).to_numpy())
            if (upward := ndtr(-self.price_coefficient.to_numpy() / deviation).max()) > 0.001:
                found.append(f"The random coefficient makes demand rise with price for {upward:.1%} of a group.")
        return found

    @cached_property
    def _copies_of_price(self) -> list[str]:
        return copies_of_price(self.model)

    def synergies(self) -> pd.DataFrame:
        """δ (`utility`), Γ (`synergy`) and γ (`net_synergy`) by market, group and multi-unit bundle."""
        values = self.parameters.to_numpy()
        return synergy_frame(self.model, self.model.split(values)[0], self.model.utilities(values))

    def __repr__(self) -> str:
        table = self.estimates.rename_axis(None).to_string(float_format="{:.4f}".format, na_rep="")
        notes = [f"WARNING: {warning}" for warning in self.warnings]
        title = f"PONL by {self.estimator}, specification {self.specification.nesting}"
        return "\n".join([title, *self.diagnostics.lines(), *notes, "", table])

    def write(self, path: PathLike) -> None:
        """Store the fit as JSON. The market tables are not stored with it; robust intervals are, once computed."""
        diagnostics = self.diagnostics
        record = {
            "estimator": self.estimator,
            "specification": asdict(self.specification),
            "markets": self.model.tables.fingerprint(),
            "parameters": _encode(self.parameters.to_frame()),
            "covariance": _encode(self.covariance),
            "ols": None if self.ols is None else _encode(self.ols),
            "diagnostics": diagnostics.scalars(),
            "first_stage": _encode(diagnostics.first_stage),
            "flow": _encode(diagnostics.flow),
        }
        if "robust_intervals" in vars(self):
            record["robust_intervals"] = _encode(self.robust_intervals)
        if (other := self.restricted) is not None:
            numbers = other.parameters.tolist(), other.covariance.to_numpy().tolist(), other.diagnostics.gap
            record["restricted"] = dict(zip(Refit._fields, numbers, strict=True))
        write_record(record, path)

    @classmethod
    def read(cls, path: PathLike, markets: MarketTables) -> Self:
        """Open a stored fit, with the market tables that it was estimated on."""
        record = read_record(path)
        if "skipped" in record:
            raise NotApplicable(record["skipped"])
        if "estimator" not in record:
            raise InputError(f"{path}: not a stored fit.")
        if record["markets"] != markets.fingerprint():
            raise InputError(f"{path}: this fit was estimated on other market tables than those given.")
        diagnostics = Diagnostics(
            **record["diagnostics"],
            first_stage=_decode(record["first_stage"]),
            flow=_decode(record["flow"]),
        )
        fit = cls(
            record["estimator"],
            PonlModel(markets, Specification(**record["specification"]), record["estimator"].removesuffix(RESTRICTED)),
            _decode(record["parameters"])["estimate"].to_numpy(),
            _decode(record["covariance"]).to_numpy(),
            diagnostics,
            None if record["ols"] is None else _decode(record["ols"]),
        )
        if "robust_intervals" in record:
            fit.robust_intervals = _decode(record["robust_intervals"])
        if other := record.get("restricted"):
            fit.restricted = fit._restricted_to(
                Refit(np.array(other["parameters"]), np.array(other["covariance"]), other["gap"])
            )
        return fit


def _encode(frame: pd.DataFrame) -> dict[str, Any]:
    return frame.to_dict("tight")


def _decode(record: dict[str, Any]) -> pd.DataFrame:
    return pd.DataFrame.from_dict(record, orient="tight")
