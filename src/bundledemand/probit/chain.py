"""Running one chain, with a checkpoint to resume from."""

import json
import logging
import time
from pathlib import Path
from zipfile import BadZipFile

import numpy as np

from bundledemand.arrays import Floats
from bundledemand.probit.design import Design
from bundledemand.probit.sampler import Sampler, State, starting_state
from bundledemand.probit.specification import ChainLength
from bundledemand.running.progress import tracked
from bundledemand.storage import FORMAT_VERSION, PathLike, replacing

CHECKPOINT_SECONDS = 30.0
Draws = dict[str, Floats]

log = logging.getLogger(__name__)


def run_chain(
    design: Design,
    length: ChainLength,
    rng: np.random.Generator,
    checkpoint: PathLike | None = None,
    identity: str = "",
) -> Draws:
    """The kept draws, each with the draws first. A resumed chain gives the same numbers as an unbroken one.

    A `checkpoint` is used only if it was written with the same `identity`, which should stand for all inputs.
    """
    state, done = starting_state(design, rng), 0
    draws = {name: np.zeros((length.kept, *value.shape), value.dtype) for name, value in _kept(state).items()}
    identity = f"{FORMAT_VERSION} {identity}"
    if checkpoint is not None and (stored := _read_checkpoint(Path(checkpoint), identity)):
        header = json.loads(str(stored["header"]))
        state, done = State(**{name: stored[name] for name in vars(state)}), header["sweeps"]
        draws, rng.bit_generator.state = {name: stored[f"draws {name}"] for name in draws}, header["generator"]
        log.info("Resuming after sweep %d.", done)

    sampler, saved = Sampler(design, state, rng), time.monotonic()
    for sweep in tracked(range(done + 1, length.sweeps + 1), "sweeps"):
        sampler.sweep()
        if not np.isfinite(state.coefficients).all():
            raise FloatingPointError(
                f"The sampler's coefficients are not finite in sweep {sweep}. Rescale the variables."
            )
        position, remainder = divmod(sweep - length.burn_in, length.thin)
        if position > 0 and remainder == 0:
            for name, value in _kept(state).items():
                draws[name][position - 1] = value
        if checkpoint is not None and time.monotonic() - saved > CHECKPOINT_SECONDS:
            header = json.dumps({"identity": identity, "sweeps": sweep, "generator": rng.bit_generator.state})
            with replacing(checkpoint) as partial, partial.open("wb") as file:
                np.savez(
                    file,
                    allow_pickle=False,
                    header=header,
                    **vars(state),
                    **{f"draws {name}": values for name, values in draws.items()},
                )
            saved = time.monotonic()
    return draws


def _kept(state: State) -> Draws:
    return {
        "coefficients": state.coefficients,
        "price_variance": state.price_variance,
        "error_covariance": state.error_covariance(),
        "loadings": state.loadings.astype(np.float32),
        "factors": state.factors.astype(np.float32),
    }


def _read_checkpoint(path: Path, identity: str) -> dict[str, np.ndarray] | None:
    if not path.exists():
        return None
    try:
        with np.load(path) as file:
            if json.loads(str(file["header"]))["identity"] == identity:
                return dict(file)
        log.warning("%s is from other inputs or code; the chain starts again.", path)
    except (BadZipFile, ValueError, KeyError, EOFError):
        log.warning("%s is damaged; the chain starts again.", path)
    return None
