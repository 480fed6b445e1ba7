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

# DuckDB may start threads as it is imported, and a fork would lack them.
NOT_SHARED = ("duckdb",)
ONE_THREAD = dict.fromkeys(["OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")


class WarmProcess:
    """It imports the modules `first` at once, and ends with the process that made it."""

    def __init__(self, first: Iterable[str]) -> None:
        self._requests, theirs = socket.socketpair()
        with theirs:
            command = [sys.executable, "-m", __name__, str(theirs.fileno()), *first]
            self._process = subprocess.Popen(command, pass_fds=[theirs.fileno()], env=os.environ | ONE_THREAD)

    def run(self, script: str, packages: Iterable[str], variables: dict[str, str]) -> int | None:
        """The script's exit status, or None if it could not be started."""
        shared = sorted(name for name in packages if not name.startswith(NOT_SHARED))
        ours, theirs = socket.socketpair()
        with ours, ours.makefile(encoding="utf-8") as answers:
            try:
                with theirs:
                    socket.send_fds(self._requests, [b"."], [theirs.fileno()])
                ours.sendall(json.dumps([script, shared, variables]).encode() + b"\n")
                if not answers.readline():
                    return None
            except OSError:
                return None
            return int(answers.readline() or -signal.SIGKILL)


def _next_script(requests: socket.socket, first: Iterable[str]) -> str:
    """Serves requests, and returns only in a job's own process."""
    interrupted: list[bool] = []
    interrupt = signal.signal(signal.SIGINT, lambda *_: interrupted.append(True))
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    _load(first)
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
    sys.argv = [_next_script(socket.socket(fileno=int(sys.argv[1])), sys.argv[2:])]
    _run(sys.argv[0])
