"""Starts each local job as a fork of one process that has imported its packages, which takes a second off every job.

A job is still a process of its own, with the same script, log and exit status. The warm process holds other people's
packages only, so a job runs the library as it is on disk.
"""

import atexit
import gc
import json
import os
import runpy
import signal
import socket
import subprocess
import sys
import warnings
from collections.abc import Iterable
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import Any

from bundledemand.running.imports import packages_of

# DuckDB may start threads as it is imported, and a fork would lack them.
NOT_SHARED = ("duckdb",)
ONE_THREAD = dict.fromkeys(["OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")


class WarmProcess:
    """It ends with the process that made it."""

    def __init__(self) -> None:
        self._requests, theirs = socket.socketpair()
        with theirs:
            command = [sys.executable, "-m", __name__, str(theirs.fileno())]
            self._process = subprocess.Popen(command, pass_fds=[theirs.fileno()], env=os.environ | ONE_THREAD)

    def run(self, script: str, packages: Iterable[str], variables: dict[str, str]) -> int | None:
        """The script's exit status, or None if it could not be started."""
        ours, theirs = socket.socketpair()
        with ours, ours.makefile(encoding="utf-8") as answers:
            try:
                with theirs:
                    socket.send_fds(self._requests, [b"."], [theirs.fileno()])
                ours.sendall(json.dumps([script, sorted(packages), variables]).encode() + b"\n")
                if not answers.readline():
                    return None
            except OSError:
                return None
            return int(answers.readline() or -signal.SIGKILL)


def start_jobs_warm() -> None:
    """Snakemake has no option for how a script is started. On macOS, the system's libraries do not survive a fork."""
    from snakemake.script import PythonScript

    if sys.platform != "linux":
        return
    warm, start_afresh = WarmProcess(), PythonScript.execute_script

    def execute_script(job: Any, fname: str, edit: bool = False) -> None:
        status = None
        if not (job.conda_env or job.container_img or job.env_modules):
            packages = {name for path in job.input.get("code", []) for name in packages_of(Path(path))}
            variables = {"OMP_NUM_THREADS": str(job.threads), "TMPDIR": str(job.resources.get("tmpdir", ""))}
            status = warm.run(fname, [name for name in packages if not name.startswith(NOT_SHARED)], variables)
        if status is None:
            start_afresh(job, fname, edit)
        elif status:
            raise subprocess.CalledProcessError(status, f"{sys.executable} {fname}")

    PythonScript.execute_script = execute_script


def _next_script(requests: socket.socket) -> str:
    """Serves requests, and returns only in a job's own process."""
    interrupted: list[bool] = []
    interrupt = signal.signal(signal.SIGINT, lambda *_: interrupted.append(True))
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    _load(["snakemake.logging", "snakemake.iocontainers"])
    while handles := socket.recv_fds(requests, 1, 1)[1]:
        with socket.socket(fileno=handles[0]) as client, client.makefile(encoding="utf-8") as lines:
            script, packages, variables = json.loads(lines.readline())
            _load(packages)
            if _fork():
                continue
            # This process only waits for the job, to report how it ended.
            signal.signal(signal.SIGCHLD, signal.SIG_DFL)
            requests.close()
            client.sendall(b"started\n")
            if job := _fork():
                with suppress(OSError):
                    client.sendall(b"%d\n" % os.waitstatus_to_exitcode(os.waitpid(job, 0)[1]))
                os._exit(0)
        signal.signal(signal.SIGINT, interrupt)
        if interrupted:
            # Ctrl-C came while this job was waiting to start.
            os._exit(128 + signal.SIGINT)
        os.environ.update(variables)
        return str(script)
    os._exit(0)


def _load(packages: Iterable[str]) -> None:
    """A package that fails here fails again in the job, which reports it."""
    for name in packages:
        if name not in sys.modules:
            with suppress(Exception):
                module = import_module(name)
                if name == "numba":
                    # Most of Numba is loaded by its first call.
                    module.njit(lambda: 0)()
    gc.freeze()


def _run(script: str) -> None:
    """As Python would, except that a job which succeeds does not take its modules apart."""
    runpy.run_path(script, run_name="__main__")
    atexit._run_exitfuncs()
    sys.stdout.flush()
    sys.stderr.flush()
    os._exit(0)


def _fork() -> int:
    with warnings.catch_warnings():
        # Arrow's allocator has a thread, and is made to be forked.
        warnings.simplefilter("ignore", DeprecationWarning)
        return os.fork()


if __name__ == "__main__":
    sys.argv = [_next_script(socket.socket(fileno=int(sys.argv[1])))]
    _run(sys.argv[0])
