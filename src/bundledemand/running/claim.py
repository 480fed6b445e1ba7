"""One run at a time in a results folder, also where a lock holds on one machine only, or not at all."""

import atexit
import fcntl
import os
import socket
import threading
from contextlib import suppress
from pathlib import Path

from bundledemand.core.errors import InputError

# A run renews its notice this often, in seconds, and one that has not been renewed for `LAPSES_AFTER` is void. The
# margin allows for a file server's caches, which by default are up to a minute old.
RENEWED_EVERY = 10
LAPSES_AFTER = 120


class Claim:
    """A run's hold on a folder, until it is released or the process ends.

    The system's lock ends with the process, however that ends. It does not reach other machines on Lustre with
    `localflock` or on NFS with `nolock`, so each run also posts a notice, `.running.<host>.<process>`, and then looks
    for those of others. Of two runs that start at once, at least one sees the other's.
    """

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._host = socket.gethostname()
        self._notice = folder / f".running.{self._host}.{os.getpid()}"
        self._released = threading.Event()
        try:
            folder.mkdir(parents=True, exist_ok=True)
            self._lock = (folder / ".lock").open("w")
            self._notice.touch()
        except OSError as error:
            raise InputError(f"Cannot write to {folder}: {error.strerror}. Choose another results_dir.") from error
        try:
            self._heed_notices(locked=self._take_lock())
        except InputError:
            self.release()
            raise
        atexit.register(self.release)
        threading.Thread(target=self._renew, daemon=True).start()

    def release(self) -> None:
        self._released.set()
        self._notice.unlink(missing_ok=True)
        self._lock.close()

    def _take_lock(self) -> bool:
        """False where the file system has no locks."""
        try:
            fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(
                f"Another run is writing to {self._folder}. Wait for it, or choose another results_dir."
            ) from None
        except OSError:
            return False
        return True

    def _heed_notices(self, locked: bool) -> None:
        # Both times are the file server's, so the machines' clocks need not agree.
        now = self._notice.stat().st_mtime
        for notice in set(self._folder.glob(".running.*")) - {self._notice}:
            host = notice.name.removeprefix(".running.").rpartition(".")[0]
            with suppress(FileNotFoundError):
                ended = locked and host == self._host
                if not ended and now - notice.stat().st_mtime < LAPSES_AFTER:
                    raise InputError(
                        f"Another run is writing to {self._folder}, from {host}. Wait for it, or choose another "
                        f"results_dir. If it was killed, wait {LAPSES_AFTER} seconds or delete {notice}."
                    )
                notice.unlink()

    def _renew(self) -> None:
        while not self._released.wait(RENEWED_EVERY):
            with suppress(OSError):
                os.utime(self._notice)
