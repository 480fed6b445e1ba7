"""How loops are compiled: once for all processes, and with as little for Numba to do as possible."""

import hashlib
import inspect
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar

from numba import njit
from numba.core.compiler_lock import global_compiler_lock
from numba.extending import is_jitted

Function = TypeVar("Function", bound=Callable[..., Any])
# Sums may be reordered, and so vectorised. NaN and infinity keep their meaning.
FAST = {"reassoc", "contract"}

_locked: set[Path] = set()


def kernel(fastmath: bool | set[str] = False) -> Callable[[Function], Function]:
    """For a function that Python calls. It is cached, and lets other threads run."""

    def decorate(function: Function) -> Function:
        compiled = njit(function, cache=True, nogil=True, **_options(fastmath))
        compile_now = getattr(compiled, "compile", None)

        def compile_once(signature: Any) -> Any:
            compiled._cache._cache_file._source_stamp = _stamp(function)
            lock = Path(compiled._cache.cache_path, f"{Path(inspect.getfile(function)).stem}.lock")
            with global_compiler_lock, _turn(lock):
                _drop_unreadable(compiled._cache)
                return compile_now(signature)  # type: ignore[misc]

        compiled.compile = compile_once
        return compiled

    return decorate


def step(
    fastmath: bool | set[str] = False, inline: bool = False, arrays: bool = False
) -> Callable[[Function], Function]:
    """For a function that only kernels call. One from another file must be imported by its name.

    It counts no references, so it must say if it makes or returns `arrays`, slices included.
    """
    return njit(no_cpython_wrapper=True, _nrt=arrays, forceinline=inline, **_options(fastmath))


def _stamp(function: Callable[..., Any]) -> bytes:
    """Numba's own stamp for its cache would miss a change in an imported step, or in this file."""
    steps = [value.py_func for value in function.__globals__.values() if is_jitted(value)]
    files = sorted({__file__, *map(inspect.getfile, [function, *steps])})
    return hashlib.sha256(b"".join(Path(file).read_bytes() for file in files)).digest()


def _drop_unreadable(cache: Any) -> None:
    """Numba unpickles a cache's index before it looks at the stamp, which fails once a class in it is renamed."""
    try:
        cache._cache_file._load_index()
    except (AttributeError, ImportError):
        cache.flush()


def _options(fastmath: bool | set[str]) -> dict[str, Any]:
    """A function that did not state `fastmath` would take its first caller's, and round by the order of jobs."""
    return {"fastmath": fastmath, "error_model": "numpy", "no_cfunc_wrapper": True}


@contextmanager
def _turn(lock: Path) -> Iterator[None]:
    """A process waits while another compiles from the same file, and then finds the result in the cache."""
    with ExitStack() as stack:
        if sys.platform != "win32" and lock not in _locked:
            import fcntl

            _locked.add(lock)
            stack.callback(_locked.remove, lock)
            # NFS locks only a file that is open for writing. Where files cannot be locked at all, each process
            # compiles for itself.
            with suppress(OSError):
                fcntl.flock(stack.enter_context(lock.open("ab")), fcntl.LOCK_EX)
        yield
