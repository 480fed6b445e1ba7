"""Draws from several chains: their summaries, convergence, and a file that ArviZ opens."""

import json
from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import product
from typing import TYPE_CHECKING, Any, Self

import h5netcdf
import h5py
import numpy as np
import pandas as pd
from arviz_stats.base import array_stats

from bundledemand.core import display
from bundledemand.core.arrays import Floats
from bundledemand.core.errors import InputError
from bundledemand.core.notices import Notice, NoticeKind, Severity, distinct, restored
from bundledemand.core.whole_files import FORMAT_VERSION, VERSION_KEY, PathLike, check_version, replacing
from bundledemand.probit import checks

if TYPE_CHECKING:
    from matplotlib.axes import Axes

HIGHEST_R_HAT = 1.05
FEWEST_EFFECTIVE = 100
CHAINS_NOT_CONVERGED = NoticeKind("chains_not_converged", Severity.GRAVE, "the chains have not converged")

# Each variable's dimensions, after chains and draws.
DIMENSIONS = {
    "coefficients": ("coefficient",),
    "price_variance": ("price_equation",),
    "error_covariance": ("error", "other_error"),
    "loadings": ("period", "error", "factor"),
    "factors": ("factor", "household"),
    "log_density": (),
    "patterns": ("pattern",),
    "good_share": ("good",),
    "good_share_taxed": ("good",),
    "good_share_changed": ("counterfactual", "good"),
    "good_elasticity": ("price_of", "good"),
    "bundle_share": ("bundle",),
    "bundle_share_taxed": ("bundle",),
    "bundle_share_changed": ("counterfactual", "bundle"),
    "bundle_elasticity": ("price_of", "bundle"),
}
# Loadings and factors are identified only up to rotation, and are not among these.
JUDGED = ("coefficients", "error_covariance", "good_elasticity", "bundle_elasticity")


class Posterior:
    """The draws of a bundle probit's parameters and predictions, as `sample_probit` returns them.

    The variables are `coefficients`, `price_variance`, `error_covariance` (the second moments of ν), `loadings` and
    `patterns`; and `good_share`, `good_share_taxed` and `good_elasticity`, with the same three for `bundle`.
    Counterfactuals add `good_share_changed` and `bundle_share_changed`, and the default sampler `log_density`. All
    are in the panel's own units.

    Args:
        draws: For each variable, an array of chains × draws × its own dimensions.
        labels: For each of those dimensions, such as `coefficient` or `good`, the names along it.
        notes: The warnings that arose in sampling, and those of the panel.

    Attributes:
        draws: As given.
        labels: As given.
        notes: As given, each as a notice.
        warnings: All that a user must know, including whether the chains have not converged.

    Example:
        >>> draws = np.random.default_rng(0).normal([-1.0, 0.5], 0.1, size=(2, 500, 2))
        >>> labels = {"coefficient": ["utility[cola, price]", "utility[cola, constant]"]}
        >>> posterior = Posterior({"coefficients": draws}, labels)
        >>> posterior.summary()[["mean", "sd"]].round(1).to_numpy().tolist()
        [[-1.0, 0.1], [0.5, 0.1]]
        >>> posterior.warnings
        []
        >>> [notice.code for notice in Posterior({"coefficients": draws[:, :10]}, labels).warnings]
        ['chains_not_converged']
    """

    def __init__(
        self, draws: Mapping[str, Floats], labels: Mapping[str, Sequence[str]], notes: Sequence[str] = ()
    ) -> None:
        self.draws = dict(draws)
        self.labels = dict(labels)
        self.notes = [restored(note) for note in notes]

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        """Pool the chains of several posteriors of one model.

        Args:
            parts: Posteriors with the same variables, labels and number of draws in a chain.

        Returns:
            A posterior with the chains and the notes of all.
        """
        draws = {name: np.concatenate([part.draws[name] for part in parts]) for name in parts[0].draws}
        return cls(draws, parts[0].labels, distinct(*(part.notes for part in parts)))

    def summary(self, variable: str = "coefficients") -> pd.DataFrame:
        """Summarise one variable.

        Args:
            variable: Its name, such as `coefficients` or `good_elasticity`.

        Returns:
            A row for each of its entries: `mean`, `sd`, the 95% credible interval from `lower` to `upper`, `tail`
            (twice the smaller posterior probability on either side of zero), the rank-normalised `r_hat`, the bulk
            effective sample size `ess`, and whether the entry has `converged`.
        """
        values = self.draws[variable]
        dimensions = DIMENSIONS[variable]
        index = pd.MultiIndex.from_tuples(product(*(self.labels[name] for name in dimensions)), names=dimensions)
        table = describe(values.reshape(*values.shape[:2], -1)).set_axis(index)
        # Zero loadings, or a bundle that is never on offer, leave nothing to converge.
        if variable == "error_covariance":
            table["converged"] |= self._always_zero(variable).ravel()
        elif variable == "bundle_elasticity":
            table["converged"] |= np.tile(self._always_zero("bundle_share"), len(self.labels["price_of"]))
        return table

    def _always_zero(self, variable: str) -> np.ndarray:
        return np.asarray(~self.draws[variable].any(axis=(0, 1)))

    def tax_effects(self, what: str = "good") -> pd.DataFrame:
        """Summarise the percentage change that the tax brings to each share.

        Args:
            what: Whose shares: each `good`'s or each `bundle`'s.

        Returns:
            A row for each, with the columns of `summary`.
        """
        return self._effects(what, self.draws[f"{what}_share_taxed"])

    def counterfactual_effects(self, what: str = "good") -> pd.DataFrame:
        """Summarise the percentage change that each counterfactual brings to each share.

        Args:
            what: Whose shares: each `good`'s or each `bundle`'s.

        Returns:
            A row for each counterfactual and share, with the columns of `summary`.
        """
        names = self.labels.get("counterfactual", [])
        tables = {
            name: self._effects(what, self.draws[f"{what}_share_changed"][:, :, k]) for k, name in enumerate(names)
        }
        nothing = {"": self._effects(what, self.draws[f"{what}_share"]).head(0)}
        return pd.concat(tables or nothing, names=["counterfactual"])

    def _effects(self, what: str, after: Floats) -> pd.DataFrame:
        before = self.draws[f"{what}_share"]
        table = describe(100 * (after / np.where(before > 0, before, np.nan) - 1))
        # Where nothing changes there is nothing to converge.
        table["converged"] |= np.array_equal(before, after) | self._always_zero(f"{what}_share")
        return table.set_axis(pd.Index(self.labels[what], name=what))

    def covariances(self, lag: int = 0) -> pd.DataFrame:
        """The covariances of the errors ν within each period, or between periods (Table 1).

        They are Λ_t Λ_s′, and leave out each equation's own error. Where loadings do not vary, they are the
        `error_covariance` at every lag, in the one period `all`.

        Args:
            lag: How many periods before `period` the `other_error` is.

        Returns:
            A row for each `period`, `error` and `other_error`, with the `mean`, `sd`, `lower` and `upper` of `summary`.
        """
        periods = list(self.labels["period"])
        loadings = self.draws["loadings"].reshape(-1, *self.draws["loadings"].shape[2:])
        if lag < 0 or (len(periods) > 1 and lag >= len(periods)):
            raise InputError(f"lag is {lag}, but must be from 0 to below the number of periods.")
        if len(periods) == 1:
            values = self.draws["error_covariance"]
        else:
            values = loadings[:, lag:] @ loadings[:, : len(periods) - lag].swapaxes(2, 3)
            periods = periods[lag:]
        errors = list(self.labels["error"])
        index = pd.MultiIndex.from_product([periods, errors, errors], names=["period", "error", "other_error"])
        return _location(values.reshape(len(loadings), -1)).set_axis(index)

    def tables(self) -> dict[str, pd.DataFrame]:
        """The summaries by which convergence is judged.

        Returns:
            Those of `coefficients`, `error_covariance`, `good_elasticity` and `bundle_elasticity`, and the tax's
            effects as `good_tax` and `bundle_tax`, and any counterfactuals' as `good_counterfactuals`, as far as there
            are draws of them.
        """
        tables = {name: self.summary(name) for name in JUDGED if name in self.draws}
        for what in ("good", "bundle"):
            if f"{what}_share_taxed" in self.draws:
                tables[f"{what}_tax"] = self.tax_effects(what)
        if "good_share_changed" in self.draws:
            tables["good_counterfactuals"] = self.counterfactual_effects()
        return tables

    @cached_property
    def _convergence(self) -> str:
        return convergence_note(pd.concat(self.tables().values(), ignore_index=True))

    @property
    def rising_demand(self) -> list[Notice]:
        """A warning, if a price coefficient's posterior mean is not negative."""
        return checks.rising_demand(self.draws["coefficients"].mean(axis=(0, 1)), self.labels["coefficient"])

    @property
    def warnings(self) -> list[Notice]:
        """Whether any of `tables` has not converged or demand rises with price, and then the `notes`."""
        unconverged = [self._convergence] if isinstance(self._convergence, Notice) else []
        return distinct(unconverged, self.rising_demand, self.notes)

    def plot(self, axes: "Axes | None" = None, *, variable: str = "coefficients") -> "Axes":
        """Draw a variable's posterior means, with their 95% credible intervals.

        Args:
            axes: The matplotlib axes to draw on. By default, those of a new figure.
            variable: Its name, as for `summary`.

        Returns:
            The axes.
        """
        table = self.summary(variable)
        title = f"Bundle probit: {variable.replace('_', ' ')}"
        if not table["converged"].all():
            title += " (NOT CONVERGED)"
        means = table["mean"].set_axis([" → ".join(labels) for labels in table.index])
        label = "Posterior mean and 95% credible interval"
        return display.interval_plot(means, table["lower"], table["upper"], title=title, label=label, axes=axes)

    def _title(self) -> str:
        chains, draws = self.draws["coefficients"].shape[:2]
        return f"Bundle probit: {chains} chains of {draws:,} kept draws"

    def _shown(self) -> pd.DataFrame:
        return self.summary().drop(columns=["tail", "converged"])

    def __repr__(self) -> str:
        table = self._shown().to_string(float_format="{:.3f}".format)
        return "\n".join([self._title(), self._convergence, *self.rising_demand, *self.notes, "", table])

    def _repr_html_(self) -> str:
        return display.as_html(self._title(), self._shown(), self.warnings)

    def write(self, path: PathLike) -> None:
        """Store the draws and the notes as NetCDF, which `arviz.from_netcdf` opens too.

        Args:
            path: The file, usually with the ending `.nc`.
        """
        stored = {name: values for name, values in self.draws.items() if values.size}
        chains, draws = self.draws["coefficients"].shape[:2]
        coordinates: dict[str, np.ndarray] = {"chain": np.arange(chains), "draw": np.arange(draws)}
        for variable in stored:
            coordinates |= {name: np.array(self.labels[name], dtype=object) for name in DIMENSIONS[variable]}

        with replacing(path) as partial, h5netcdf.File(partial, "w") as file:
            file.attrs[VERSION_KEY] = FORMAT_VERSION
            # Every reader of this format knows `notes`, as a list of texts. `notices` has their kinds too.
            file.attrs["notes"] = json.dumps(self.notes)
            file.attrs["notices"] = json.dumps([note.stored() for note in self.notes])
            group = file.create_group("posterior")
            for name, values in coordinates.items():
                group.dimensions[name] = len(values)
                dtype = h5py.string_dtype() if values.dtype == object else values.dtype
                group.create_variable(name, (name,), dtype)[:] = values
            for name, values in stored.items():
                group.create_variable(name, ("chain", "draw", *DIMENSIONS[name]), data=values)

    @classmethod
    def read(cls, path: PathLike) -> Self:
        """Open a stored posterior.

        Args:
            path: A file made by `write`, such as the workflow's `probit/posterior.nc`.

        Returns:
            The posterior, with its warnings.
        """
        try:
            with h5netcdf.File(path, "r") as file:
                check_version(int(file.attrs[VERSION_KEY]), path)
                notes = _stored_notes(file.attrs)
                stored = {name: variable[...] for name, variable in file["posterior"].variables.items()}
        except (OSError, KeyError) as error:
            raise InputError(f"{path}: not a file of draws written by bundledemand, or a damaged one.") from error
        draws = {name: values for name, values in stored.items() if name in DIMENSIONS}
        labels = {
            name: [label.decode() for label in values] for name, values in stored.items() if values.dtype == object
        }
        return cls(draws, labels, notes)


def _stored_notes(attributes: Mapping[str, Any]) -> list[Notice]:
    if "notices" in attributes:
        return [restored(row) for row in json.loads(attributes["notices"])]
    return [checks.from_stored_text(text) for text in json.loads(attributes.get("notes", "[]"))]


def describe(values: Floats) -> pd.DataFrame:
    """The columns of `Posterior.summary`, from chains × draws × quantities."""
    pooled = pd.DataFrame(values.reshape(-1, values.shape[2]))
    on_rarer_side = np.minimum((pooled >= 0).sum(), (pooled <= 0).sum())
    r_hat, effective = _diagnostics(values)
    return _location(pooled.to_numpy()).assign(
        tail=(2 * on_rarer_side / pooled.count()).clip(upper=1),
        r_hat=r_hat,
        ess=effective,
        converged=(r_hat <= HIGHEST_R_HAT) & (effective >= FEWEST_EFFECTIVE),
    )


def _location(values: Floats) -> pd.DataFrame:
    """The mean, deviation and 95% interval of each column of draws."""
    draws = pd.DataFrame(values)
    ends = draws.quantile([0.025, 0.975]).set_axis(["lower", "upper"]).T
    return pd.DataFrame({"mean": draws.mean(), "sd": draws.std()}).join(ends)


def _diagnostics(values: Floats) -> tuple[Floats, Floats]:
    """R-hat and the effective sample size. A quantity that never moves, or lacks a draw, has neither."""
    usable = np.isfinite(values).all(axis=(0, 1)) & (np.ptp(values, axis=(0, 1)) > 0)
    r_hat = np.full(len(usable), np.nan)
    effective = np.full(len(usable), np.nan)
    if usable.any():
        chains = values[..., usable]
        if len(chains) == 1:
            # One chain can still be compared with itself, half against half.
            half = chains.shape[1] // 2
            chains = chains[0, : 2 * half].reshape(2, half, -1)
        r_hat[usable] = array_stats.rhat(chains, chain_axis=0, draw_axis=1)
        effective[usable] = array_stats.ess(chains, chain_axis=0, draw_axis=1, method="bulk")
    return r_hat, effective


def convergence_note(summary: pd.DataFrame) -> str:
    """Whether all rows of a summary have converged, in words. If they have not, the words are a `Notice`."""
    figures = []
    if summary["r_hat"].notna().any():
        figures.append(
            f"Highest R-hat: {summary['r_hat'].max():.2f}; fewest effective draws: {summary['ess'].min():.0f}."
        )
    flagged = (~summary["converged"]).sum()
    if not flagged:
        return " ".join(["The chains have converged.", *figures])
    verdict = (
        f"NOT CONVERGED: {flagged} of {len(summary)} quantities have R-hat above {HIGHEST_R_HAT}, "
        f"fewer than {FEWEST_EFFECTIVE} effective draws, or no diagnostic."
    )
    return CHAINS_NOT_CONVERGED(" ".join([verdict, *figures, "Run longer chains."]))
