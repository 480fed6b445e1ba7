"""Draws from several chains: their summaries, convergence, and a file that ArviZ opens."""

import json
from collections.abc import Mapping, Sequence
from itertools import product
from typing import Self

import h5netcdf
import h5py
import numpy as np
import pandas as pd
from arviz_stats.base import array_stats

from bundledemand.core.arrays import Floats
from bundledemand.core.errors import InputError, shortlist
from bundledemand.core.whole_files import FORMAT_VERSION, VERSION_KEY, PathLike, check_version, replacing

HIGHEST_R_HAT, FEWEST_EFFECTIVE = 1.05, 100
# Loadings and factors are identified only up to rotation, and are not summarised.
DIMENSIONS = {
    "coefficients": ("coefficient",),
    "price_variance": ("price_equation",),
    "error_covariance": ("error", "other_error"),
    "loadings": ("period", "error", "factor"),
    "factors": ("factor", "household"),
    "log_density": (),
    "patterns": ("pattern",),
    **{f"{what}_share{ending}": (what,) for what in ("good", "bundle") for ending in ("", "_taxed")},
    **{f"{what}_elasticity": ("price_of", what) for what in ("good", "bundle")},
}


class Posterior:
    """`draws` maps a variable to an array of chains × draws × its dimensions, whose labels are in `labels`."""

    def __init__(
        self, draws: Mapping[str, Floats], labels: Mapping[str, Sequence[str]], notes: Sequence[str] = ()
    ) -> None:
        self.draws, self.labels, self._notes = dict(draws), dict(labels), list(notes)

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        """The chains of all parts."""
        return cls(
            {name: np.concatenate([part.draws[name] for part in parts]) for name in parts[0].draws},
            parts[0].labels,
            parts[0]._notes,
        )

    def summary(self, variable: str = "coefficients") -> pd.DataFrame:
        """Mean, standard deviation, 95% credible interval, rank-normalised R-hat and bulk effective sample size.

        `tail` is twice the smaller posterior probability on either side of zero.
        """
        dimensions = DIMENSIONS[variable]
        index = pd.MultiIndex.from_tuples(product(*(self.labels[name] for name in dimensions)), names=dimensions)
        table = describe(self.draws[variable].reshape(*self.draws[variable].shape[:2], -1)).set_axis(index)
        # Zero loadings, or a bundle that is never on offer, leave nothing to converge.
        if variable in ("error_covariance", "bundle_elasticity"):
            void = ~self.draws[variable.replace("elasticity", "share")].any(axis=(0, 1))
            table["converged"] |= np.broadcast_to(void, self.draws[variable].shape[2:]).ravel()
        return table

    def tax_effects(self, what: str = "good") -> pd.DataFrame:
        """The percentage change that the tax brings to the share of each `good` or `bundle`."""
        before, after = self.draws[f"{what}_share"], self.draws[f"{what}_share_taxed"]
        table = describe(100 * (after / np.where(before > 0, before, np.nan) - 1))
        # Without a tax there is nothing to converge.
        table["converged"] |= np.array_equal(before, after) | ~before.any(axis=(0, 1))
        return table.set_axis(pd.Index(self.labels[what], name=what))

    def tables(self) -> dict[str, pd.DataFrame]:
        """The summaries by which convergence is judged."""
        names = ("coefficients", "error_covariance", "good_elasticity", "bundle_elasticity")
        return {name: self.summary(name) for name in names} | {
            f"{what}_tax": self.tax_effects(what) for what in ("good", "bundle")
        }

    @property
    def rising_demand(self) -> list[str]:
        """A warning, if a price coefficient's posterior mean is not negative."""
        means = pd.Series(self.draws["coefficients"].mean(axis=(0, 1)), self.labels["coefficient"])
        wrong = means[means.index.str.fullmatch(r"utility\[.*, price\]") & (means >= 0)]
        return [f"Demand does not fall with price: {shortlist(list(wrong.index))}."] * bool(len(wrong))

    @property
    def warnings(self) -> list[str]:
        """All but those about convergence, which belong to each summary."""
        return self._notes + self.rising_demand

    def __repr__(self) -> str:
        table, (chains, draws) = self.summary(), self.draws["coefficients"].shape[:2]
        shown = table.drop(columns=["tail", "converged"]).to_string(float_format="{:.3f}".format)
        title = f"Bundle probit: {chains} chains of {draws:,} kept draws"
        return "\n".join([title, convergence_note(table), *self.warnings, "", shown])

    def write(self, path: PathLike) -> None:
        """As NetCDF, with the group `posterior`."""
        with replacing(path) as partial, h5netcdf.File(partial, "w") as file:
            file.attrs[VERSION_KEY] = FORMAT_VERSION
            file.attrs["notes"] = json.dumps(self._notes)
            group, (chains, draws) = file.create_group("posterior"), self.draws["coefficients"].shape[:2]
            stored = {name: values for name, values in self.draws.items() if values.size}
            labels = {
                name: np.array(self.labels[name], dtype=object) for variable in stored for name in DIMENSIONS[variable]
            }
            for name, values in ({"chain": np.arange(chains), "draw": np.arange(draws)} | labels).items():
                group.dimensions[name] = len(values)
                group.create_variable(name, (name,), h5py.string_dtype() if name in labels else values.dtype)[:] = (
                    values
                )
            for name, values in stored.items():
                group.create_variable(name, ("chain", "draw", *DIMENSIONS[name]), data=values)

    @classmethod
    def read(cls, path: PathLike) -> Self:
        try:
            with h5netcdf.File(path, "r") as file:
                check_version(int(file.attrs[VERSION_KEY]), path)
                notes = json.loads(file.attrs.get("notes", "[]"))
                stored = {name: variable[...] for name, variable in file["posterior"].variables.items()}
        except (OSError, KeyError) as error:
            raise InputError(f"{path}: not a file of draws written by bundledemand, or a damaged one.") from error
        labels = {
            name: [label.decode() for label in values] for name, values in stored.items() if values.dtype == object
        }
        return cls({name: values for name, values in stored.items() if name in DIMENSIONS}, labels, notes)


def describe(values: Floats) -> pd.DataFrame:
    """From chains × draws × quantities."""
    pooled = pd.DataFrame(values.reshape(-1, values.shape[2]))
    usable = np.isfinite(values).all(axis=(0, 1)) & (np.ptp(values, axis=(0, 1)) > 0)
    r_hat, effective = np.full((2, len(usable)), np.nan)
    if usable.any():
        # One chain can still be compared with itself, half against half.
        chains = (
            values[..., usable]
            if len(values) > 1
            else np.stack(np.split(values[0, : values.shape[1] // 2 * 2][:, usable], 2))
        )
        r_hat[usable] = array_stats.rhat(chains, chain_axis=0, draw_axis=1)
        effective[usable] = array_stats.ess(chains, chain_axis=0, draw_axis=1, method="bulk")
    columns = {
        "mean": pooled.mean(),
        "sd": pooled.std(),
        "lower": pooled.quantile(0.025),
        "upper": pooled.quantile(0.975),
    }
    tail = (2 * np.minimum((pooled >= 0).sum(), (pooled <= 0).sum()) / pooled.count()).clip(upper=1)
    return pd.DataFrame(columns).assign(
        tail=tail, r_hat=r_hat, ess=effective, converged=(r_hat <= HIGHEST_R_HAT) & (effective >= FEWEST_EFFECTIVE)
    )


def convergence_note(summary: pd.DataFrame) -> str:
    known = bool(summary["r_hat"].notna().any())
    state = f" Highest R-hat: {summary['r_hat'].max():.2f}; fewest effective draws: {summary['ess'].min():.0f}." * known
    if summary["converged"].all():
        return f"The chains have converged.{state}"
    return (
        f"NOT CONVERGED: {(~summary['converged']).sum()} of {len(summary)} quantities have R-hat above "
        f"{HIGHEST_R_HAT}, fewer than {FEWEST_EFFECTIVE} effective draws, or no diagnostic.{state} Run longer chains."
    )
