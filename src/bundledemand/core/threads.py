"""Work on several cores. Pieces are independent, so the number of threads changes no result."""

import os
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")
# A piece with fewer elements than this is not worth handing to another thread.
SMALLEST_PIECE = 10_000
PIECES_PER_THREAD = 2

_worker = threading.local()


def thread_count() -> int:
    """`NUMBA_NUM_THREADS`, or else the cores that this process may use."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return int(os.environ.get("NUMBA_NUM_THREADS") or cores)


def each(work: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """`work` on every item, in order. Called from within such work, it stays on that thread."""
    if len(items) < 2 or (threads := _free_threads()) < 2:
        return [work(item) for item in items]
    return list(_pool(threads, os.getpid()).map(work, items))


def in_pieces(work: Callable[[int, int], object], tasks: int, elements: int) -> None:
    """`work(first, last)` on runs that cover `tasks`, which hold `elements` in all."""
    threads = _free_threads()
    pieces = max(1, min(tasks, elements // SMALLEST_PIECE, PIECES_PER_THREAD * threads if threads > 1 else 1))
    each(lambda piece: work(tasks * piece // pieces, tasks * (piece + 1) // pieces), range(pieces))


def _free_threads() -> int:
    return 1 if hasattr(_worker, "busy") else thread_count()


@cache
def _pool(threads: int, process: int) -> ThreadPoolExecutor:
    """A forked process needs its own."""
    return ThreadPoolExecutor(threads, initializer=lambda: setattr(_worker, "busy", True))
