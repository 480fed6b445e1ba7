"""Running one chain, with a checkpoint to resume from."""

import json
import logging
import time
from pathlib import Path
from typing import Self
from zipfile import BadZipFile

import numpy as np
from threadpoolctl import threadpool_limits

from bundledemand.core.arrays import Floats
from bundledemand.core.errors import InputError
from bundledemand.core.progress import tracked
from bundledemand.core.whole_files import FORMAT_VERSION, PathLike, replacing
from bundledemand.probit.design import MOST_NUMBERS, ProbitDesign
from bundledemand.probit.gibbs import Gibbs
from bundledemand.probit.hamiltonian import UNTESTED_SWEEPS, Hamiltonian
from bundledemand.probit.sampler import Sampler, State, starting_state
from bundledemand.probit.specification import ChainLength

CHECKPOINT_SECONDS = 30.0
# A pilot is a third of the burn-in, or this many sweeps. Its density is that of its last quarter.
PILOT_SWEEPS = 48
SAMPLERS: dict[str, type[Sampler]] = {"hamiltonian": Hamiltonian, "gibbs": Gibbs}
Draws = dict[str, Floats]

log = logging.getLogger(__name__)


class Chain:
    """A resumed chain gives the same numbers as an unbroken one.

    A checkpoint is used only if it was written with the same `identity`, which should stand for all inputs.
    `pilots` has each pilot's log density, and how much that rose in its last quarter.
    """

    def __init__(
        self,
        design: ProbitDesign,
        length: ChainLength,
        rng: np.random.Generator,
        checkpoint: PathLike | None = None,
        identity: str = "",
    ) -> None:
        self.design, self.length, self.rng, self.checkpoint = design, length, rng, checkpoint
        self.identity, self.kind = f"{FORMAT_VERSION} {identity}", design.specification.sampler
        self.done, self.pilots, self.notes = 0, list[list[float]](), list[str]()
        self._sampler: Sampler | None = None
        self._draws: list[Draws] = []
        periods = len(design.periods) if design.specification.heterogeneity == "varying_loadings" else 1
        size = design.utility_count * len(design.goods) * periods * len(design.households)
        if self.kind == "hamiltonian" and size > MOST_NUMBERS:
            self.kind = "gibbs"
            self.notes.append("The paper's slower sampler is used, since the default one would need over 4 GB.")

    @classmethod
    def continuing(
        cls, saved: PathLike, design: ProbitDesign, length: ChainLength, checkpoint: Path, identity: str
    ) -> Self:
        """From where a chain was `saved`, or from its own later checkpoint."""
        chain = cls(design, length, np.random.default_rng(), checkpoint, identity)
        if not (chain.resume(checkpoint) or chain.resume(saved, trusted=True)):
            raise InputError(f"{saved}: the file is damaged. Delete it, and run again.")
        return chain

    def run(self, sweeps: int | None = None) -> Draws:
        """On to so many sweeps in all. Returns the draws that were kept until then, each with the draws first."""
        length, sweeps, saved = self.length, sweeps or self.length.sweeps, time.monotonic()
        # The rounding of linear algebra depends on its threads.
        with threadpool_limits(1, "blas"):
            if self._sampler is None and not (self.checkpoint and self.resume(self.checkpoint)):
                self._start()
            assert self._sampler is not None
            for number in tracked(range(self.done + 1, sweeps + 1), "sweeps"):
                _sweep(self._sampler, number, length.burn_in)
                self.done = number
                if number > length.burn_in and (number - length.burn_in) % length.thin == 0:
                    self._draws.append(self._kept(self._sampler))
                if self.checkpoint is not None and time.monotonic() - saved > CHECKPOINT_SECONDS:
                    self.save(self.checkpoint)
                    saved = time.monotonic()
        return _stacked(self._draws[: (sweeps - length.burn_in) // length.thin])

    def _start(self) -> None:
        sweeps = min(PILOT_SWEEPS, self.length.burn_in // 3)
        piloted, highest = self.kind == "hamiltonian" and self.length.pilots > 1 and sweeps > UNTESTED_SWEEPS, -np.inf
        for _ in range(self.length.pilots if piloted else 1):
            sampler = SAMPLERS[self.kind](self.design, starting_state(self.design, self.rng), self.rng)
            if piloted:
                densities = [_sweep(sampler, number, self.length.burn_in) for number in range(1, sweeps + 1)]
                *_, before, last = (float(part.mean()) for part in np.array_split(densities, 4))
                self.done, self.pilots = sweeps, [*self.pilots, [last, last - before]]
            if not piloted or last > highest:
                self._sampler, highest = sampler, last if piloted else highest

    def _kept(self, sampler: Sampler) -> Draws:
        """In the variables' own units."""
        state, units = sampler.state, self.design.error_units
        loadings = state.loadings * units[:, None]
        return {
            "coefficients": self.design.scale.raw(state.coefficients),
            "price_variance": state.price_variance * units[len(self.design.goods) :] ** 2,
            "error_covariance": state.error_covariance() * np.outer(units, units),
            "loadings": loadings.astype(np.float32),
            "factors": state.factors.astype(np.float32),
        } | ({} if np.isnan(sampler.log_density) else {"log_density": np.array(sampler.log_density)})

    def save(self, path: PathLike) -> None:
        assert self._sampler is not None
        header = {"identity": self.identity, "sweeps": self.done, "generator": self.rng.bit_generator.state}
        arrays = vars(self._sampler.state) | {f"draws {name}": rows for name, rows in _stacked(self._draws).items()}
        with replacing(path) as partial, partial.open("wb") as file:
            np.savez(
                file,
                allow_pickle=False,
                header=json.dumps(header | {"sampler": self.kind, "pilots": self.pilots}),
                **arrays,
            )

    def resume(self, path: PathLike, trusted: bool = False) -> bool:
        """A `trusted` file may have any identity."""
        if not (stored := _read_checkpoint(Path(path), None if trusted else self.identity)):
            return False
        header = json.loads(str(stored.pop("header")))
        self.done, self.pilots, self.rng.bit_generator.state = (
            header["sweeps"],
            header.get("pilots", []),
            header["generator"],
        )
        draws = {name.removeprefix("draws "): stored.pop(name) for name in list(stored) if name.startswith("draws ")}
        kept = max(self.done - self.length.burn_in, 0) // self.length.thin
        self._draws, state = [{name: rows[k] for name, rows in draws.items()} for k in range(kept)], State(**stored)
        self.kind = header.get("sampler", "gibbs")
        if "sampler" not in header:
            _standardise(state, self.design)
        self._sampler = SAMPLERS[self.kind](self.design, state, self.rng)
        log.info("Resuming after sweep %d.", self.done)
        return True


def _sweep(sampler: Sampler, number: int, burn_in: int) -> float:
    sampler.sweep(number, burn_in)
    if not np.isfinite(sampler.state.coefficients).all():
        raise FloatingPointError(f"The sampler's coefficients are not finite in sweep {number}. Rescale the variables.")
    return sampler.log_density


def _stacked(draws: list[Draws]) -> Draws:
    return {name: np.array([draw[name] for draw in draws]) for name in (draws[0] if draws else ())}


def _standardise(state: State, design: ProbitDesign) -> None:
    """A checkpoint that names no sampler is the paper's sampler's, in the variables' own units."""
    units = design.error_units
    state.coefficients = design.scale.standard(state.coefficients)
    state.price_variance = state.price_variance / units[len(design.goods) :] ** 2
    if design.specification.heterogeneity == "random_effects":
        state.factors, state.factor_covariance = (
            state.factors / units[:, None],
            state.factor_covariance / np.outer(units, units),
        )
    else:
        state.loadings = state.loadings / units[:, None]


def _read_checkpoint(path: Path, identity: str | None) -> dict[str, np.ndarray] | None:
    if not path.exists():
        return None
    try:
        with np.load(path) as file:
            if identity in (None, json.loads(str(file["header"]))["identity"]):
                return dict(file)
        log.warning("%s is from other inputs or code; the chain starts again.", path)
    except (BadZipFile, ValueError, KeyError, EOFError):
        log.warning("%s is damaged; the chain starts again.", path)
    return None
