"""Timers and the table that benchmarks report."""

import math
import operator
import os
import pickle
import subprocess
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from bundledemand.core.memory import peak_bytes

COMPARISONS = {">=": operator.ge, "<=": operator.le}
# The program that replaces a pickled call with what it returns.
CALL_AND_REPLY = """
import pathlib, pickle, sys
file = pathlib.Path(sys.argv[1])
file.write_bytes(pickle.dumps(pickle.loads(file.read_bytes())()))
"""


def seconds(work: Callable[[], object], repeats: int = 3) -> float:
    """The shortest of several runs."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def peak_megabytes(work: Callable[[], object]) -> float:
    """The most memory that Python, NumPy and the kernels hold at once during `work`."""
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


def seconds_and_gigabytes(work: Callable[[], object], repeats: int = 2) -> tuple[float, float]:
    """The seconds that `work` takes, and the process's peak memory in GB."""
    return seconds(work, repeats), peak_bytes() / 1e9


def apart(work: Callable[..., Any], *arguments: Any) -> Any:
    """Call `work` in a new Python, whose memory is its alone. A process pool would run the job's script again."""
    with tempfile.TemporaryDirectory() as folder:
        call = Path(folder, "call.pickle")
        call.write_bytes(pickle.dumps(partial(work, *arguments)))
        environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
        subprocess.run([sys.executable, "-c", CALL_AND_REPLY, call], env=environment, check=True)
        return pickle.loads(call.read_bytes())


def shrunk(size: int, fraction: float, least: int) -> int:
    """A benchmark's size at the setting sizes.benchmark.fraction, but no less than it can run with."""
    return max(round(size * fraction), least)


def compile_seconds(module: str, function: str, fraction: float) -> float:
    """What compiling costs: a new process that calls `function` with an empty cache, less one with a full cache.

    It cannot be made smaller, so it is left out at a `fraction` of the full size.
    """
    if fraction < 1:
        return math.nan
    command = [sys.executable, "-c", f"import {module}; {module}.{function}()"]
    with tempfile.TemporaryDirectory() as cache:
        environment = {**os.environ, "NUMBA_CACHE_DIR": cache, "PYTHONPATH": os.pathsep.join(sys.path)}
        run = partial(subprocess.run, command, env=environment, check=True)
        cold = seconds(run, repeats=1)
        warm = seconds(run, repeats=1)
    return cold - warm


def results(measures: Mapping[str, float], targets: Mapping[str, str]) -> pd.DataFrame:
    """A row for each of `measures`. `targets` gives bounds such as `>= 20` for some of the measures."""

    def met(name: str) -> str:
        if name not in targets:
            return ""
        sign, bound = targets[name].split()
        return "yes" if COMPARISONS[sign](measures[name], float(bound)) else "no"

    rows = [(name, value, targets.get(name, ""), met(name)) for name, value in measures.items()]
    return pd.DataFrame(rows, columns=["measure", "value", "target", "met"])
