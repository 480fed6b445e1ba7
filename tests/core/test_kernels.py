"""How kernels are compiled and run."""

import os
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pytest
from numba import njit

import bundledemand
from bundledemand.core.threads import SMALLEST_PIECE, each, in_pieces
from bundledemand.ponl.model.nested_logit import LOWEST, exponentiate, logarithms
from support import environment

pytestmark = pytest.mark.slow

PACKAGE = Path(bundledemand.__file__).parent
KERNEL = """
from bundledemand.core.compiling import kernel

@kernel()
def double(x):
    return 2 * x
"""
CALLER = """
from doubling import double
print(flush=True)
input()
double(1.0)
print(*double.stats.cache_misses.values())
"""


def test_all_kernels_are_compiled_in_one_way():
    """That way states `fastmath`, which a kernel would otherwise take from its first caller."""
    using_numba = [path.name for path in PACKAGE.rglob("*.py") if "from numba" in path.read_text(encoding="utf-8")]
    assert using_numba == ["compiling.py"]


def test_processes_that_start_together_compile_once(tmp_path):
    (tmp_path / "doubling.py").write_text(KERNEL)
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    callers = [
        subprocess.Popen([sys.executable, "-c", CALLER], cwd=tmp_path, env=environment(), **pipes) for _ in range(3)
    ]
    for caller in callers:
        caller.stdout.readline()
    for caller in callers:
        print(file=caller.stdin, flush=True)
    assert sorted(caller.communicate()[0].strip() for caller in callers) == ["", "", "1"]


def test_a_change_in_an_imported_step_is_compiled_anew(tmp_path):
    (tmp_path / "doubling.py").write_text("from steps import two\n" + KERNEL.replace("2 *", "two() *"))
    command = [sys.executable, "-B", "-c", "from doubling import double; print(double(1.0))"]
    for value in ("2.0", "3.0"):
        text = f"from bundledemand.core.compiling import step\n@step()\ndef two():\n    return {value}\n"
        (tmp_path / "steps.py").write_text(text)
        assert subprocess.check_output(command, cwd=tmp_path, env=environment(), text=True).strip() == value


@njit
def exp_and_log(negative, positive):
    logs = np.empty(len(positive))
    exponentiate(negative, len(negative))
    logarithms(positive, logs, len(positive))
    return negative, logs


def test_the_vectorised_exponential_and_logarithm_are_numpys():
    rng = np.random.default_rng(0)
    negative = np.append(-np.exp(rng.uniform(-40, np.log(-LOWEST), 100_000)), [0, LOWEST])
    positive = np.concatenate([np.exp(rng.uniform(-700, 700, 50_000)), rng.uniform(0.5, 3, 50_000), [1, 2, 2**0.5]])
    exps, logs = exp_and_log(negative.copy(), positive)
    # Two units for ours, and one for NumPy's.
    np.testing.assert_array_max_ulp(exps, np.exp(negative), 3)
    np.testing.assert_array_max_ulp(logs, np.log(positive), 3)
    exps, logs = exp_and_log(np.array([-np.inf, -1e300, -701, np.nan]), np.array([np.nan]))
    np.testing.assert_array_equal([*exps, *logs], [0, 0, 0, np.nan, np.nan])


@pytest.mark.parametrize("threads", [1, 3])
def test_pieces_cover_every_task_once_and_may_hold_more_pieces(monkeypatch, threads):
    monkeypatch.setitem(os.environ, "NUMBA_NUM_THREADS", str(threads))
    runs = []
    in_pieces(
        lambda *run: runs.append(each(lambda task: (task, threading.get_ident()), range(*run))), 17, 99 * SMALLEST_PIECE
    )
    assert sorted(task for run in runs for task, _ in run) == list(range(17)) and (len(runs) > 1) == (threads > 1)
    assert all(len({thread for _, thread in run}) == 1 for run in runs)


def test_the_lock_is_on_a_file_open_for_writing_as_nfs_demands(tmp_path):
    (tmp_path / "doubling.py").write_text(KERNEL)
    program = (
        "import fcntl; fcntl.flock = lambda file, kind: print(file.writable()); import doubling; doubling.double(1)"
    )
    done = subprocess.run([sys.executable, "-c", program], cwd=tmp_path, env=environment(), capture_output=True)
    assert done.stdout.split() == [b"True"]
