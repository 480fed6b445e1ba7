"""The choices that define one bundle probit."""

from collections.abc import Sequence
from dataclasses import dataclass

from bundledemand.core.errors import Problems, suggestion
from bundledemand.core.fields import require_types
from bundledemand.reading.text import column_name

OPTIONS = {
    "heterogeneity": ("random_effects", "fixed_loadings", "varying_loadings"),
    "prior": ("normal", "shrinkage"),
    "price_variance": ("estimated", "one"),
    "bundles": ("all", "pairs"),
    "sampler": ("hamiltonian", "gibbs"),
    "prior_scale": ("standardised", "raw"),
}


@dataclass(frozen=True, kw_only=True)
class ProbitSpecification:
    """A variable's name means the column `name_good` where there is one, and otherwise the column `name`.

    covariates: enter each good's utility, beside its price and a constant, and its price equation.
    pair_covariates: enter each pair's bundle effect, beside a constant.
    common: those of `price`, the covariates and the pair covariates whose coefficient all goods or pairs share.
    instruments: enter the price equations only. By default, the variables whose names start with `instrument`.
    endogenous: whether prices have equations whose errors share the factors.
    heterogeneity: `random_effects`, `fixed_loadings` or `varying_loadings` (section 2.6).
    factors: their number; by default the rule of Table 2.
    zero_loadings: pairs of an equation, such as `cola` or `price_cola`, and a factor counted from 1.
    prior: on loadings, `normal` or the cumulative `shrinkage` prior.
    price_variance: of the price equations' own errors: `estimated`, or `one` as in the paper.
    bundles: `all` subsets of the goods, or at most `pairs`.
    boosting: whether step 5 is taken.
    coefficient_variance, loading_variance: of the normal priors, whose means are zero.
    prior_scale: whether the priors hold for `standardised` variables, or for the `raw` ones as in the paper.
    sampler: `hamiltonian`, or the paper's six `gibbs` steps. Both draw from the same posterior.
    """

    covariates: Sequence[str] = ()
    pair_covariates: Sequence[str] = ()
    common: Sequence[str] = ()
    instruments: Sequence[str] | None = None
    endogenous: bool = True
    heterogeneity: str = "varying_loadings"
    factors: int | None = None
    zero_loadings: Sequence[Sequence[str | int]] = ()
    prior: str = "normal"
    price_variance: str = "estimated"
    bundles: str = "all"
    boosting: bool = True
    coefficient_variance: float = 100.0
    loading_variance: float = 1.0
    prior_scale: str = "standardised"
    sampler: str = "hamiltonian"

    def __post_init__(self) -> None:
        require_types(self)
        problems, variables = Problems(), ["price", *self.covariates, *self.pair_covariates]
        for name, known in OPTIONS.items():
            if (value := getattr(self, name)) not in known:
                problems.add(f"{name} cannot be '{value}'. {suggestion(str(value), known)}")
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
        problems.add_each(
            [pair for pair in self.zero_loadings if len(pair) != 2],
            lambda pair: f"zero_loadings: {pair!r} is not an equation and a factor, such as [cola, 2].",
        )
        if self.heterogeneity == "random_effects" and (self.zero_loadings or self.factors or self.prior != "normal"):
            problems.add("Random effects have no loadings, so factors, zero_loadings and prior do not apply.")
        if min(self.coefficient_variance, self.loading_variance, 1 if self.factors is None else self.factors) <= 0:
            problems.add("factors and the priors' variances must be positive.")
        problems.raise_if_any()

    def factor_count(self, equations: int) -> int:
        """Table 2: as many loadings as a full covariance matrix has entries, and two more factors if they vary."""
        if self.heterogeneity == "random_effects":
            return equations
        return self.factors or equations // 2 + 1 + 2 * (self.heterogeneity == "varying_loadings")


@dataclass(frozen=True)
class ChainLength:
    """`sweeps` in all, of which the first `burn_in` are discarded and every `thin`-th of the rest is kept.

    Chains that have not converged by then are given half as many kept draws again, at most `extensions` times. The
    Hamiltonian sampler starts from the best of several short `pilots`.
    """

    sweeps: int = 20_000
    burn_in: int = 10_000
    thin: int = 20
    extensions: int = 0
    pilots: int = 3

    def __post_init__(self) -> None:
        require_types(self)
        problems = Problems()
        if self.burn_in >= self.sweeps or self.burn_in < 0:
            problems.add(
                f"burn_in is {self.burn_in:,}, but must be from 0 to below the chain's {self.sweeps:,} sweeps."
            )
        elif self.thin < 1 or self.kept < 4:
            problems.add(
                f"With thin = {self.thin} the chain would keep fewer than 4 draws. Lower thin or raise sweeps."
            )
        if self.extensions < 0 or self.pilots < 1:
            problems.add("extensions must be zero or more, and pilots at least one.")
        problems.raise_if_any()

    @property
    def stops(self) -> list[int]:
        """The sweeps after which convergence is checked."""
        return [self.sweeps + step * (self.kept // 2) * self.thin for step in range(self.extensions + 1)]

    @property
    def kept(self) -> int:
        return (self.sweeps - self.burn_in) // self.thin
