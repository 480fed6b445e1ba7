"""The choices that define one bundle probit, and the length of its chains."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Literal

from annotated_types import Ge

from bundledemand.core.errors import InputError, Problems, suggestion
from bundledemand.core.fields import Count, Positive, require_types
from bundledemand.reading.text import column_name

# R-hat compares the halves of a chain, and each half needs a variance.
FEWEST_KEPT = 4


@dataclass(frozen=True, kw_only=True)
class ProbitSpecification:
    """What to estimate of Sun's bundle probit, and how.

    A variable's name means the column `name_good` where there is one, and otherwise the column `name`.

    Args:
        covariates: Variables that enter each good's utility, beside its price and a constant, and its price equation.
        pair_covariates: Variables that enter each pair's bundle effect, beside a constant.
        common: Those of `price`, the covariates and the pair covariates whose coefficient all goods or pairs share.
        instruments: Variables that enter the price equations only. By default, those whose names start with
            `instrument`.
        endogenous: Whether prices have equations (equation 8) whose errors share the factors. Or the variables that
            do: `price` or a covariate for all goods, or a column such as `price_cola` for one.
        common_shocks: Our extension: the column, such as `city`, whose levels share a price shock in each period. A
            control for that shock then enters each utility and each good's first stage.
        heterogeneity: How households' tastes differ (section 2.6): by random effects, or by factors whose loadings
            are fixed or vary by period.
        factors: The number of factors. By default, the rule of Table 2.
        zero_loadings: Loadings that are held at zero, each as an equation and a factor counted from 1, such as
            `["price_cola", 1]`.
        prior: The prior on loadings: normal; the cumulative shrinkage prior; or our `pooled`, under which each
            period's loadings scatter around their mean.
        price_variance: The variance of the price equations' own errors: estimated, or one as in the paper.
        bundles: Whether a household may buy any subset of the goods, or at most a pair.
        boosting: Whether step 5 of section 3.2 trades scale between factors and loadings, which speeds mixing.
        coefficient_variance: The variance of the coefficients' normal prior, whose mean is zero.
        loading_variance: The variance of the loadings' normal prior, whose mean is zero.
        prior_scale: Whether the priors hold for standardised variables, or for the raw ones as in the paper.
        sampler: Hamiltonian Monte Carlo, or the paper's six Gibbs steps. Both draw from the same posterior.

    Example:
        >>> specification = ProbitSpecification(covariates=["income"], common=["price"], heterogeneity="fixed_loadings")
        >>> specification.factor_count(equations=10)
        6
    """

    covariates: Sequence[str] = ()
    pair_covariates: Sequence[str] = ()
    common: Sequence[str] = ()
    instruments: Sequence[str] | None = None
    endogenous: bool | Sequence[str] = True
    common_shocks: str | None = None
    heterogeneity: Literal["random_effects", "fixed_loadings", "varying_loadings"] = "varying_loadings"
    factors: Count | None = None
    zero_loadings: Sequence[Sequence[str | int]] = ()
    prior: Literal["normal", "shrinkage", "pooled"] = "normal"
    price_variance: Literal["estimated", "one"] = "estimated"
    bundles: Literal["all", "pairs"] = "all"
    boosting: bool = True
    coefficient_variance: Positive = 100.0
    loading_variance: Positive = 1.0
    prior_scale: Literal["standardised", "raw"] = "standardised"
    sampler: Literal["hamiltonian", "gibbs"] = "hamiltonian"

    def __post_init__(self) -> None:
        require_types(self)
        problems = Problems()
        self._check_variables(problems)
        problems.add_each(
            [pair for pair in self.zero_loadings if len(pair) != 2],
            lambda pair: f"zero_loadings: {pair!r} is not an equation and a factor, such as [cola, 2].",
        )
        if self.heterogeneity == "random_effects" and (self.zero_loadings or self.factors or self.prior != "normal"):
            problems.add("Random effects have no loadings, so factors, zero_loadings and prior do not apply.")
        elif self.prior == "pooled" and self.heterogeneity != "varying_loadings":
            problems.add(
                "prior: pooled pools the loadings of the periods, so it needs heterogeneity: varying_loadings."
            )
        problems.raise_if_any()

    def _check_variables(self, problems: Problems) -> None:
        variables = ["price", *self.covariates, *self.pair_covariates]
        problems.add_each(
            [name for name in self.common if name not in variables],
            lambda name: f"common: '{name}' is not in the model. {suggestion(name, variables)}",
        )
        for name in ("covariates", "pair_covariates", "instruments"):
            listed = [column_name(variable) for variable in getattr(self, name) or ()]
            for variable in sorted({"1", "constant", "price"}.intersection(listed)):
                problems.add(f"{name}: leave out '{variable}'. Price and a constant are always included.")
            if len(set(listed)) < len(listed):
                problems.add(f"{name}: a variable is listed twice.")

    def factor_count(self, equations: int) -> int:
        """The number of factors.

        Unless `factors` is given, it follows Table 2: as many loadings as a full covariance matrix has entries, and two
        more factors if they vary.

        Args:
            equations: The number of goods and of endogenous regressors.

        Returns:
            The number of factors. Random effects count as one for each equation.
        """
        if self.heterogeneity == "random_effects":
            return equations
        if self.factors:
            return self.factors
        fixed = equations // 2 + 1
        return fixed + 2 if self.heterogeneity == "varying_loadings" else fixed


@dataclass(frozen=True)
class ChainLength:
    """How long each chain runs, and which of its draws are kept. The default is the paper's.

    Args:
        sweeps: The number of sweeps, with the burn-in.
        burn_in: The first sweeps, which tune the sampler and are discarded.
        thin: After the burn-in, one sweep in so many is kept.
        extensions: How often, at most, chains that have not converged are given half as many kept draws again.
        pilots: The number of short chains from the best of which the Hamiltonian sampler starts.

    Attributes:
        kept: The number of draws that a chain keeps before any extension.
        stops: The sweeps after which convergence is checked.

    Example:
        >>> length = ChainLength(sweeps=1200, burn_in=400, thin=2, extensions=2)
        >>> length.kept, length.stops
        (400, [1200, 1600, 2000])
    """

    sweeps: Count = 20_000
    burn_in: Annotated[int, Ge(0)] = 10_000
    thin: Count = 20
    extensions: Annotated[int, Ge(0)] = 0
    pilots: Count = 3

    def __post_init__(self) -> None:
        require_types(self)
        if self.burn_in >= self.sweeps:
            raise InputError(
                f"burn_in is {self.burn_in:,}, but must be from 0 to below the chain's {self.sweeps:,} sweeps."
            )
        if self.kept < FEWEST_KEPT:
            raise InputError(
                f"With thin = {self.thin} the chain would keep fewer than {FEWEST_KEPT} draws. "
                "Lower thin or raise sweeps."
            )

    @property
    def kept(self) -> int:
        """The number of draws that a chain keeps before any extension."""
        return (self.sweeps - self.burn_in) // self.thin

    @property
    def stops(self) -> list[int]:
        """The sweeps after which convergence is checked."""
        extension = (self.kept // 2) * self.thin
        return [self.sweeps + step * extension for step in range(self.extensions + 1)]
