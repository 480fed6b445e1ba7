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
from bundledemand.core.notices import Notice, NoticeKind, Severity, tell
from bundledemand.core.progress import tracked
from bundledemand.core.whole_files import FORMAT_VERSION, PathLike, replacing
from bundledemand.probit.checks import SLOWER_SAMPLER, Pilot
from bundledemand.probit.design import MOST_NUMBERS, ProbitDesign
from bundledemand.probit.gibbs import Gibbs
from bundledemand.probit.hamiltonian import UNTESTED_SWEEPS, Hamiltonian
from bundledemand.probit.sampler import ChainState, Sampler, starting_state
from bundledemand.probit.specification import ChainLength

CHECKPOINT_SECONDS = 30.0
# A pilot is a third of the burn-in, or this many sweeps.
PILOT_SWEEPS = 48
SAMPLERS: dict[str, type[Sampler]] = {"hamiltonian": Hamiltonian, "gibbs": Gibbs}
# In a checkpoint, this starts the name of an array of draws. The other arrays are the header and the state's fields.
DRAWS_PREFIX = "draws "
CHAIN_RESTARTED = NoticeKind("chain_restarted", Severity.NOTE, "a checkpoint could not be used")

Draws = dict[str, Floats]

log = logging.getLogger(__name__)


class Chain:
    """One Markov chain. A resumed chain gives the same numbers as an unbroken one.

    A `checkpoint` is used only if it was written with the same `identity`, which should stand for all inputs.

    Attributes:
        kind: The name of the sampler that it uses.
        done: The number of sweeps so far.
        pilots: The pilot chains, from the best of which it started.
        notes: Its warnings.
    """

    def __init__(
        self,
        design: ProbitDesign,
        length: ChainLength,
        rng: np.random.Generator,
        checkpoint: PathLike | None = None,
        identity: str = "",
    ) -> None:
        self.design = design
        self.length = length
        self.rng = rng
        self.checkpoint = checkpoint
        self.identity = f"{FORMAT_VERSION} {identity}"
        self.kind: str = design.specification.sampler
        self.done = 0
        self.pilots: list[Pilot] = []
        self.notes: list[Notice] = []
        self._sampler: Sampler | None = None
        self._draws: list[Draws] = []
        metric_size = design.utility_count * len(design.goods) * design.loading_periods * len(design.households)
        if self.kind == "hamiltonian" and metric_size > MOST_NUMBERS:
            self.kind = "gibbs"
            self.notes.append(
                SLOWER_SAMPLER("The paper's slower sampler is used, since the default one would need over 4 GB.")
            )

    @classmethod
    def continuing(
        cls, saved: PathLike, design: ProbitDesign, length: ChainLength, checkpoint: Path, identity: str
    ) -> Self:
        """A chain that goes on from where one was `saved`, or from its own later checkpoint."""
        chain = cls(design, length, np.random.default_rng(), checkpoint, identity)
        if not (chain.resume(checkpoint) or chain.resume(saved, trusted=True)):
            raise InputError(f"{saved}: the file is damaged. Delete it, and run again.")
        return chain

    def run(self, sweeps: int | None = None) -> Draws:
        """Go on to so many sweeps in all. Returns the draws that were kept until then, each with the draws first."""
        last = sweeps or self.length.sweeps
        saved_at = time.monotonic()
        # The rounding of linear algebra depends on its threads.
        with threadpool_limits(1, "blas"):
            if self._sampler is None and self.checkpoint:
                self.resume(self.checkpoint)
            if self._sampler is None:
                self._sampler = self._start()
            for number in tracked(range(self.done + 1, last + 1), "sweeps"):
                self._sweep(self._sampler, number)
                self.done = number
                if len(self._draws) < self._kept_after(number):
                    self._draws.append(self._kept(self._sampler))
                if self.checkpoint and time.monotonic() - saved_at > CHECKPOINT_SECONDS:
                    self.save(self.checkpoint)
                    saved_at = time.monotonic()
        return _stacked(self._draws[: self._kept_after(last)])

    def _kept_after(self, sweeps: int) -> int:
        return max(sweeps - self.length.burn_in, 0) // self.length.thin

    def _sweep(self, sampler: Sampler, number: int) -> float:
        """Take one sweep, and return the log density after it."""
        sampler.sweep(number, self.length.burn_in)
        if not np.isfinite(sampler.state.coefficients).all():
            raise FloatingPointError(
                f"The sampler's coefficients are not finite in sweep {number}. Rescale the variables."
            )
        return sampler.log_density

    def _new_sampler(self) -> Sampler:
        return SAMPLERS[self.kind](self.design, starting_state(self.design, self.rng), self.rng)

    def _start(self) -> Sampler:
        """The pilot that ends at the highest density, or a new sampler if there are to be no pilots."""
        sweeps = min(PILOT_SWEEPS, self.length.burn_in // 3)
        if self.kind != "hamiltonian" or self.length.pilots == 1 or sweeps <= UNTESTED_SWEEPS:
            return self._new_sampler()
        for _ in range(self.length.pilots):
            sampler = self._new_sampler()
            densities = [self._sweep(sampler, number) for number in range(1, sweeps + 1)]
            quarters = [float(part.mean()) for part in np.array_split(densities, 4)]
            pilot = Pilot(level=quarters[3], rise=quarters[3] - quarters[2])
            if all(pilot.level > earlier.level for earlier in self.pilots):
                best = sampler
            self.pilots.append(pilot)
        self.done = sweeps
        return best

    def _kept(self, sampler: Sampler) -> Draws:
        """What is kept of the current state, in the variables' own units."""
        state = sampler.state
        units = self.design.error_units
        draw = {
            "coefficients": self.design.scale.raw(state.coefficients),
            "price_variance": state.price_variance * units[len(self.design.goods) :] ** 2,
            "error_covariance": state.error_covariance() * np.outer(units, units),
            "loadings": (state.loadings * units[:, None]).astype(np.float32),
            "factors": state.factors.astype(np.float32),
        }
        if not np.isnan(sampler.log_density):
            draw["log_density"] = np.array(sampler.log_density)
        return draw

    def save(self, path: PathLike) -> None:
        """Write all that `resume` needs."""
        assert self._sampler is not None
        header = {
            "identity": self.identity,
            "sweeps": self.done,
            "generator": self.rng.bit_generator.state,
            "sampler": self.kind,
            "pilots": self.pilots,
        }
        draws = {DRAWS_PREFIX + name: rows for name, rows in _stacked(self._draws).items()}
        with replacing(path) as partial, partial.open("wb") as file:
            np.savez(file, allow_pickle=False, header=json.dumps(header), **vars(self._sampler.state), **draws)

    def resume(self, path: PathLike, trusted: bool = False) -> bool:
        """Take up a saved chain, and say whether that could be done. A `trusted` file may have any identity."""
        stored = _read_checkpoint(Path(path), None if trusted else self.identity)
        if stored is None:
            return False
        header = json.loads(str(stored.pop("header")))
        self.done = header["sweeps"]
        self.kind = header.get("sampler", "gibbs")
        self.pilots = [Pilot(*pilot) for pilot in header.get("pilots", [])]
        self.rng.bit_generator.state = header["generator"]

        draws = {name.removeprefix(DRAWS_PREFIX): stored[name] for name in stored if name.startswith(DRAWS_PREFIX)}
        self._draws = [{name: rows[k] for name, rows in draws.items()} for k in range(self._kept_after(self.done))]
        state = ChainState(**{name: stored[name] for name in stored if not name.startswith(DRAWS_PREFIX)})
        if "sampler" not in header:
            _standardise(state, self.design)
        self._sampler = SAMPLERS[self.kind](self.design, state, self.rng)
        log.info("Resuming after sweep %d.", self.done)
        return True


def _stacked(draws: list[Draws]) -> Draws:
    if not draws:
        return {}
    return {name: np.array([draw[name] for draw in draws]) for name in draws[0]}


def _standardise(state: ChainState, design: ProbitDesign) -> None:
    """Put a state on the design's scale. That of a checkpoint which names no sampler is in the variables' own units."""
    units = design.error_units
    state.coefficients = design.scale.standard(state.coefficients)
    state.price_variance = state.price_variance / units[len(design.goods) :] ** 2
    if design.specification.heterogeneity == "random_effects":
        state.factors = state.factors / units[:, None]
        state.factor_covariance = state.factor_covariance / np.outer(units, units)
    else:
        state.loadings = state.loadings / units[:, None]


def _read_checkpoint(path: Path, identity: str | None) -> dict[str, np.ndarray] | None:
    """Its arrays, if it is whole and has the `identity`, where one is asked for."""
    if not path.exists():
        return None
    try:
        with np.load(path) as file:
            header = json.loads(str(file["header"]))
            if identity in (None, header["identity"]):
                return dict(file)
        tell(CHAIN_RESTARTED(f"{path} is from other inputs or code; the chain starts again."))
    except (BadZipFile, ValueError, KeyError, EOFError):
        tell(CHAIN_RESTARTED(f"{path} is damaged; the chain starts again."))
    return None
