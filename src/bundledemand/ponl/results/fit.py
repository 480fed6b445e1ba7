"""An estimated PONL."""

from collections.abc import Iterator, Mapping, Sequence
from copy import copy
from dataclasses import asdict, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from bundledemand.core.arrays import Flags, Floats, Ints
from bundledemand.core.display import as_html, interval_plot
from bundledemand.core.errors import InputError, NotApplicable, shortlist, suggestion
from bundledemand.core.notices import Notice, NoticeKind, Severity, distinct
from bundledemand.core.whole_files import PathLike, read_record, write_record
from bundledemand.econometrics.diagnostics import ChiSquared
from bundledemand.econometrics.traps import DEMAND_RISES_FOR_SOME
from bundledemand.econometrics.wald import wald_test
from bundledemand.markets.stray_values import STRAY_VALUE
from bundledemand.markets.tables import MarketTables
from bundledemand.ponl.estimators.refits import FULL_TEST, Refit, robust_set, within_one
from bundledemand.ponl.estimators.second_step import SecondStep
from bundledemand.ponl.model.estimators import RESTRICTED_FITS, Estimator, restricted_name
from bundledemand.ponl.model.inversion import NESTING_FLOOR
from bundledemand.ponl.model.model import MU_ABOVE_ONE, NESTING_OUTSIDE, PonlModel
from bundledemand.ponl.model.prediction import Predictor
from bundledemand.ponl.model.specification import Specification
from bundledemand.ponl.results.blanks import about_groups, about_synergies
from bundledemand.ponl.results.correlations import correlations
from bundledemand.ponl.results.demand import PonlDemand
from bundledemand.ponl.results.diagnostics import Diagnostics, copies_of_price
from bundledemand.ponl.results.elasticities import elasticities
from bundledemand.ponl.results.offers import Offers
from bundledemand.ponl.results.smoothing import smoothed_offers
from bundledemand.ponl.results.synergies import synergy_frame

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# With this share of single units unsold, the bias of C2SLS starts to show in the thin-sample study.
THIN_SHARE = 0.02
# The share of a group whose demand may rise with price before the fit says so.
MOST_UPWARD = 0.001
BASELINES = ("observed", "smoothed")
ROBUST = ["robust_lower", "robust_upper"]

THIN_SAMPLE = NoticeKind("thin_sample", Severity.GRAVE, "the sample is too thin for C2SLS")
NOT_SMOOTHED = NoticeKind("not_smoothed", Severity.CARE, "the shares are not smoothed")


class _SharedOffers:
    """What is made on first use, once for a fit and its copies."""

    def __init__(self, model: PonlModel) -> None:
        self._model = model

    @cached_property
    def observed(self) -> Offers:
        return Offers(self._model)

    @cached_property
    def predictor(self) -> Predictor:
        return Predictor(self._model)


class Fit:
    """An estimate of the PONL, with its errors and diagnostics, and the demand that follows from it.

    `c2sls`, `zero_robust` and `all_offers` make one, and `Fit.read` opens one that was stored.

    Args:
        estimator: The fit's name in tables: its estimator's, followed by `_restricted` if λ and μ were kept at most 1.
        model: The market tables, seen through the specification and the estimator.
        parameters: The estimates, in the model's order.
        covariance: Their covariance.
        diagnostics: The counts and tests of the estimation.
        ols: Least-squares estimates, if the estimator has them.

    Attributes:
        estimator: The fit's name in tables.
        parameters: The estimates by name: `alpha[group]`, `beta[characteristic]`, `lambda` or `lambda[...]`; with a
            random coefficient `variance[group]`; and with the category nest `mu`, even if it is given. α is minus the
            coefficient on price.
        covariance: Their covariance, clustered as the specification says.
        diagnostics: Convergence, counts and tests.
        ols: For C2SLS, least-squares estimates of the same equation at the same π, to show what the instruments do.
            Otherwise None.

    Example:
        >>> from bundledemand import c2sls
        >>> fit = c2sls(MarketTables.read("examples/ponl"))
        >>> fit.estimates.loc["lambda", ["estimate", "std_error"]].round(2).to_dict()
        {'estimate': 0.64, 'std_error': 0.01}
        >>> fit.warnings
        []
        >>> list(fit.synergies().columns)
        ['market', 'group', 'bundle', 'units', 'products', 'producers', 'utility', 'synergy', 'net_synergy']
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
        names = pd.Index(model.parameter_names, name="parameter")
        self.estimator = estimator
        self.model = model
        self.parameters = pd.Series(parameters, index=names, name="estimate")
        self.covariance = pd.DataFrame(covariance, index=names, columns=names)
        self.diagnostics = diagnostics
        self.ols = ols
        self._shared = _SharedOffers(model)
        self._market_counts: Ints = np.ones(len(model.tables.market_names), dtype=np.int64)

    @property
    def specification(self) -> Specification:
        """What was estimated, and how."""
        return self.model.specification

    @property
    def traits(self) -> Estimator:
        """The record of the estimator: its label, rows, moments and defaults."""
        return self.model.traits

    @property
    def is_restricted(self) -> bool:
        """Whether this is the `restricted` fit of another."""
        return self.estimator in RESTRICTED_FITS

    @property
    def estimates(self) -> pd.DataFrame:
        """Estimate, standard error and, for endogenous regressors, instrument strength, by parameter."""
        errors = np.sqrt(np.diag(self.covariance))
        # A λ or μ that is held at 1 is no estimate, and nor is a μ that is given.
        errors[(errors == 0) & (self.is_restricted | self._is_given)] = np.nan
        return self.parameters.to_frame().assign(std_error=errors).join(self.diagnostics.first_stage)

    @property
    def price_coefficient(self) -> pd.Series:
        """α by group."""
        return pd.Series(self._block("alpha"), index=self.model.groups.rename("group"))

    @property
    def nesting(self) -> pd.Series:
        """λ by parameter name."""
        return self.parameters[self.model.nesting_names]

    @property
    def _is_given(self) -> Flags:
        return self.model.layout.flags("mu") & (not self.model.estimates_mu)

    @cached_property
    def second_step(self) -> SecondStep | None:
        """What estimates μ again, if there is a category nest."""
        return SecondStep(self.model, self.diagnostics.category_cluster) if self.model.has_category_nest else None

    def _block(self, key: str) -> Floats:
        return self.model.layout.part(self.parameters.to_numpy(), key)

    @property
    def has_covariance(self) -> bool:
        """Whether every parameter that is estimated has a standard error."""
        variances = np.diag(self.covariance)[~self._is_given]
        return bool(np.isfinite(self.covariance).all(axis=None) and (variances > 0).all())

    @cached_property
    def robust_intervals(self) -> pd.DataFrame:
        """95% intervals that hold however weak the instruments are, by parameter.

        An end is infinite where the set is unbounded. Where S rejects every value, `robust_test` says that it was
        taken on the estimator's own combinations of the moments.
        """
        test = FULL_TEST
        ends = np.tile([-np.inf, np.inf], (len(self.parameters), 1))
        is_mu = self.model.layout.flags("mu")
        if self.has_covariance:
            estimate = self.parameters.to_numpy()
            covariance = self.covariance.to_numpy()
            found, test = robust_set(self.model, estimate, covariance)
            ends[~is_mu] = found.intervals(linear=not self.traits.in_levels)
            if self.second_step is not None and self.model.estimates_mu:
                ends[is_mu] = self.second_step.robust_interval(found, estimate, covariance)
        ends[self._is_given] = np.nan
        return pd.DataFrame(ends, index=self.parameters.index, columns=ROBUST).assign(robust_test=test)

    @cached_property
    def restricted(self) -> "Fit | None":
        """The fit of the same moments with every λ, and μ, at most 1, for the supply side. None if none exceeds 1."""
        if not self._needs_restricting:
            return None
        estimate = Refit(self.parameters.to_numpy(), self.covariance.to_numpy(), gap=0.0)
        return self._restricted_to(within_one(self.model, estimate, self.second_step))

    @property
    def _needs_restricting(self) -> bool:
        """A search that stopped at λ's ceiling has not converged, but has shown that λ exceeds 1."""
        return bool(self._above_one and (self.diagnostics.converged or self._at_ceiling))

    @property
    def _above_one(self) -> str:
        """`λ` if one exceeds 1; or else `μ` if that does."""
        if (self.nesting > 1).any():
            return "λ"
        return "μ" if self.model.mu(self.parameters.to_numpy()) > 1 else ""

    def _about_restriction(self, text: str) -> Notice:
        return NESTING_OUTSIDE(text) if self._above_one == "λ" else MU_ABOVE_ONE(text)

    @property
    def _at_ceiling(self) -> bool:
        return bool((self.nesting > 0.999 * self.model.layout.blocks["lambda"].upper).any())

    def _restricted_to(self, found: Refit) -> "Fit":
        diagnostics = replace(self.diagnostics, converged=found.converged, gap=found.gap)
        return Fit(restricted_name(self.model.estimator), self.model, found.parameters, found.covariance, diagnostics)

    @property
    def out_of_range(self) -> list[Notice]:
        """Why the estimates are not those of a utility-maximising household, if they are not."""
        return self.model.range_problems(self.parameters.to_numpy())

    @property
    def warnings(self) -> list[Notice]:
        """What to know before relying on the fit: its own notices, and then those of its market tables."""
        return distinct(
            self.diagnostics.warnings(),
            self._copies_of_price,
            self.out_of_range,
            self._about_nesting(),
            self._about_assumptions(),
            about_groups(self.model),
            self.model.tables.warnings,
        )

    @cached_property
    def _copies_of_price(self) -> list[Notice]:
        return copies_of_price(self.model)

    def _about_nesting(self) -> Iterator[Notice]:
        """What stands in for a λ that is too high or too low."""
        if self._needs_restricting:
            name = restricted_name(self.model.estimator)
            text = f"Its costs and scenarios use {name}: the same moments with {self._above_one} ≤ 1."
            if self._at_ceiling:
                text = f"The search stopped at its bound of λ = {self.traits.nesting_ceiling:g}. {text}"
            yield self._about_restriction(text)
        if low := self.nesting.index[self.nesting < NESTING_FLOOR].tolist():
            yield NESTING_OUTSIDE(
                f"Shares were inverted at λ = {NESTING_FLOOR} in place of the lower {shortlist(low)}."
            )

    def _about_assumptions(self) -> Iterator[Notice]:
        """Where single units do not all sell, or households do not all dislike a higher price."""
        unsold = self.diagnostics.unsold
        never_alone = self.diagnostics.never_alone_share
        if self.traits.drops_unsold and max(unsold, never_alone) > THIN_SHARE:
            yield THIN_SAMPLE(
                f"Thin sample: {unsold:.0%} of single units have no sale, and {never_alone:.0%} of purchases hold a "
                f"product never bought alone. {self.traits.heading} then understates α; use "
                f"{self.model.all_offers_remedy}, or compare estimator=zero_robust. Both need the prices of offers "
                "that did not sell."
            )
        if self.specification.random_coefficient == "price":
            deviation = np.sqrt(self._block("variance").clip(1e-300))
            upward = ndtr(-self._block("alpha") / deviation).max()
            if upward > MOST_UPWARD:
                yield DEMAND_RISES_FOR_SOME(
                    f"The random coefficient makes demand rise with price for {upward:.1%} of a group."
                )

    @property
    def offers(self) -> Offers:
        """The offers of the observed choice sets, whose prices firms set."""
        return self._shared.observed

    @property
    def predictor(self) -> Predictor:
        """What predicts the purchases of every bundle, bought or not."""
        return self._shared.predictor

    def on_resample(self, market_counts: Ints) -> Self:
        """The fit as a resample of its markets sees it.

        Args:
            market_counts: How often each market was drawn.

        Returns:
            A copy whose smoothing and medians count each market so many times.
        """
        other = copy(self)
        other._market_counts = market_counts
        return other

    def baseline(self, baseline_shares: str | None = None) -> str:
        """The shares that the supply side starts from.

        Args:
            baseline_shares: `observed` or `smoothed`; by default the latter for `all_offers` only.

        Returns:
            That choice, or `observed` if the purchases are not counts, since only counts can be smoothed.
        """
        asked = self._asked_baseline(baseline_shares)
        return asked if self.model.tables.counted else "observed"

    def _asked_baseline(self, baseline_shares: str | None) -> str:
        asked = baseline_shares or self.traits.baseline_shares
        if asked not in BASELINES:
            raise InputError(f"baseline_shares cannot be '{asked}'. {suggestion(asked, BASELINES)}")
        return asked

    def demand(self, parameters: Mapping[str, float] | None = None, baseline_shares: str | None = None) -> PonlDemand:
        """Demand as a function of prices. Where a λ or μ exceeds 1, it is that of the `restricted` fit.

        Args:
            parameters: Values to use in place of some estimates, by name.
            baseline_shares: `observed` or `smoothed`; by default the latter for `all_offers` only.

        Returns:
            The demand, whose `warnings` say if another fit or other shares stand in for those asked for.

        Raises:
            InputError: If the estimation did not converge, or the parameters are outside the model's range.
        """
        given = {} if parameters is None else dict(parameters)
        if unknown := given.keys() - set(self.parameters.index):
            first = min(unknown)
            raise InputError(f"The fit has no parameter '{first}'. {suggestion(first, self.parameters.index)}")
        of_nests = self.parameters.index[self.model.layout.flags("lambda", "mu") & ~self._is_given]
        base = self if given.keys() >= set(of_nests) else self.restricted or self
        values = np.array([given.get(name, estimate) for name, estimate in base.parameters.items()])
        self._require_usable(values, converged=parameters is not None or base.diagnostics.converged)

        notices = []
        if base is not self:
            text = f"{self._above_one} exceeds 1, so the fit {base.estimator} is used in its place."
            notices.append(self._about_restriction(text))
        baseline = self.baseline(baseline_shares)
        if baseline != self._asked_baseline(baseline_shares):
            text = "The purchases are not whole numbers of trips, so their shares are not smoothed."
            notices.append(NOT_SMOOTHED(text))
        offers = smoothed_offers(self.predictor, values, self._market_counts) if baseline == "smoothed" else self.offers
        demand = PonlDemand.at(offers, values)
        demand.market_counts = self._market_counts
        demand.warnings = distinct(notices, demand.warnings)
        return demand

    def _require_usable(self, values: Floats, converged: bool) -> None:
        problems: list[str] = [*self.model.range_problems(values, NESTING_FLOOR)]
        if not converged:
            problems.append("The estimation did not converge.")
        if problems:
            strays = [notice for notice in self.model.tables.warnings if notice.code == STRAY_VALUE.code]
            remedy = "Mend what the fit's warnings name, or else choose another specification or estimator."
            if strays:
                remedy = f"A stray value may be the cause. {' '.join(strays)}"
            raise InputError(
                f"The fit {self.estimator}, {self.specification.nesting} has no elasticities, costs or equilibria. "
                f"{' '.join(problems)} {remedy}"
            )

    def elasticities(
        self, level: str = "aggregate", market: str | None = None, baseline_shares: str | None = None
    ) -> pd.DataFrame:
        """Price elasticities of volume, by market and group (Table 4) or among products, or those of bundles' shares.

        Args:
            level: `aggregate`, `product` or `bundle`. The last two also give diversion ratios, for all households.
            market: The market, at those two levels. Without one, products are pooled over all markets, and bundles are
                those of the market with most purchases.
            baseline_shares: `observed` or `smoothed`; by default the latter for `all_offers` only.

        Returns:
            A table of elasticities. Its `attrs["warnings"]` lists the notices of the fit and of its demand.
        """
        demand = self.demand(baseline_shares=baseline_shares)
        table = elasticities(demand, level, market)
        table.attrs["warnings"] = distinct(demand.warnings, self.warnings)
        return table

    def synergies(self) -> pd.DataFrame:
        """The demand synergies at this fit's own estimates (equations 12 and 24).

        Returns:
            δ (`utility`), Γ (`synergy`) and γ (`net_synergy`) by market, group and multi-unit bundle. The last two are
            NaN for a bundle with a product that the market and group never buys alone. The table's
            `attrs["warnings"]` says so if most of a group's are.
        """
        table = synergy_frame(self.model, self._block("alpha"), self.model.utilities(self.parameters.to_numpy()))
        table.attrs["warnings"] = list(about_synergies(table))
        return table

    def wald(self, restrictions: str | Sequence[str]) -> ChiSquared:
        """Wald's test of restrictions on the parameters, with the fit's covariance.

        Args:
            restrictions: An equation in the parameters' names, or several to test jointly. They may hold numbers,
                brackets and `+ - * / **`; a nonlinear one is tested by the delta method.

        Returns:
            The `statistic`, its `degrees` of freedom and its `p_value`.

        Example:
            >>> from bundledemand import c2sls
            >>> fit = c2sls(MarketTables.read("examples/ponl"))
            >>> fit.wald("alpha[single] = alpha[multi]").p_value < 0.01
            True
        """
        return wald_test(restrictions, self.parameters, self.covariance)

    def correlations(self, bundles: Sequence[str] | None = None) -> pd.DataFrame:
        """The correlations of unobserved preferences among bundles, as equation 3 approximates them.

        They leave out any random coefficient. Where a λ or μ exceeds 1, they are those of the `restricted` fit.

        Args:
            bundles: Labels such as `cola*2+lemon*1`; by default the most bought, of one product and of several.

        Returns:
            The `correlation` for each `group`, `bundle` and `other` bundle.
        """
        return correlations(self.model, (self.restricted or self).parameters.to_numpy(), bundles)

    @property
    def _title(self) -> str:
        return f"PONL by {self.estimator}, specification {self.specification.nesting}"

    def __repr__(self) -> str:
        table = self.estimates.rename_axis(None).to_string(float_format="{:.4f}".format, na_rep="")
        notes = [f"WARNING: {warning}" for warning in self.warnings]
        return "\n".join([self._title, *self.diagnostics.lines(), *notes, "", table])

    def _repr_html_(self) -> str:
        return as_html(self._title, self.estimates, self.warnings)

    def plot(self, axes: "Axes | None" = None) -> "Axes":
        """Draw each estimate with the 95% interval of its standard error.

        Args:
            axes: The matplotlib axes to draw on; by default those of a new figure.

        Returns:
            The axes.
        """
        reach = ndtri(0.975) * self.estimates["std_error"]
        return interval_plot(
            self.parameters,
            self.parameters - reach,
            self.parameters + reach,
            title=self._title,
            label="Estimate and 95% interval",
            axes=axes,
        )

    def write(self, path: PathLike) -> None:
        """Store the fit as JSON. The market tables are not stored with it; robust intervals are, once computed.

        Args:
            path: The file to write.
        """
        record = {
            "estimator": self.estimator,
            "specification": asdict(self.specification),
            "markets": self.model.tables.fingerprint(),
            "parameters": _encode(self.parameters.to_frame()),
            "covariance": _encode(self.covariance),
            "ols": None if self.ols is None else _encode(self.ols),
            "diagnostics": self.diagnostics.scalars(),
            "first_stage": _encode(self.diagnostics.first_stage),
            "flow": _encode(self.diagnostics.flow),
        }
        if "robust_intervals" in vars(self):
            record["robust_intervals"] = _encode(self.robust_intervals)
        if self.restricted is not None:
            record["restricted"] = {
                "parameters": self.restricted.parameters.tolist(),
                "covariance": self.restricted.covariance.to_numpy().tolist(),
                "gap": self.restricted.diagnostics.gap,
            }
        write_record(record, path)

    @classmethod
    def read(cls, path: PathLike, markets: MarketTables) -> Self:
        """Open a stored fit.

        Args:
            path: A file that `write` or the workflow wrote.
            markets: The market tables that the fit was estimated on.

        Returns:
            The fit.

        Raises:
            InputError: If the file holds no fit, or one of other market tables.
        """
        record = read_record(path)
        if "skipped" in record:
            raise NotApplicable(record["skipped"])
        if "estimator" not in record:
            raise InputError(f"{path}: not a stored fit.")
        if record["markets"] != markets.fingerprint():
            raise InputError(f"{path}: this fit was estimated on other market tables than those given.")

        name = record["estimator"]
        tables = {"first_stage": _decode(record["first_stage"]), "flow": _decode(record["flow"])}
        fit = cls(
            estimator=name,
            model=PonlModel(markets, Specification(**record["specification"]), RESTRICTED_FITS.get(name, name)),
            parameters=_decode(record["parameters"])["estimate"].to_numpy(),
            covariance=_decode(record["covariance"]).to_numpy(),
            diagnostics=Diagnostics(**record["diagnostics"], **tables),
            ols=None if record["ols"] is None else _decode(record["ols"]),
        )
        if "robust_intervals" in record:
            fit.robust_intervals = _decode(record["robust_intervals"])
        if stored := record.get("restricted"):
            refit = Refit(np.array(stored["parameters"]), np.array(stored["covariance"]), stored["gap"])
            fit.restricted = fit._restricted_to(refit)
        return fit


def _encode(frame: pd.DataFrame) -> dict[str, Any]:
    return frame.to_dict("tight")


def _decode(record: dict[str, Any]) -> pd.DataFrame:
    return pd.DataFrame.from_dict(record, orient="tight")
