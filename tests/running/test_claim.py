"""The hold on a results folder, on file systems whose locks reach one machine, or none."""

import errno
import fcntl
import os
import socket
import time

import pytest

from bundledemand.core.errors import InputError
from bundledemand.running import claim
from bundledemand.running.claim import LAPSES_AFTER, Claim
from bundledemand.running.results_folder import ResultsFolder


def notices(folder):
    return {path.name for path in folder.glob(".running.*")}


def test_a_run_on_another_node_is_respected_although_the_lock_is_free(tmp_path):
    for name in (".running.node7.example.41", ".table.csv.41.partial"):
        (tmp_path / name).touch()
    with pytest.raises(InputError, match=r"Another run is writing to .*, from node7\.example\. "):
        ResultsFolder(str(tmp_path)).claim()
    assert notices(tmp_path) == {".running.node7.example.41"} and (tmp_path / ".table.csv.41.partial").exists()


def test_a_notice_that_lapsed_or_was_left_by_a_killed_run_here_is_removed(tmp_path):
    lapsed = tmp_path / ".running.node7.41"
    lapsed.touch()
    os.utime(lapsed, (0, time.time() - LAPSES_AFTER - 1))
    (tmp_path / f".running.{socket.gethostname()}.0").touch()
    Claim(tmp_path).release()
    assert notices(tmp_path) == set()


def test_without_locks_the_notice_alone_keeps_a_second_run_out(tmp_path, monkeypatch):
    def no_locks(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(fcntl, "flock", no_locks)
    (tmp_path / f".running.{socket.gethostname()}.0").touch()
    with pytest.raises(InputError, match="Another run is writing"):
        Claim(tmp_path)


def test_a_living_run_renews_its_notice(tmp_path, monkeypatch):
    monkeypatch.setattr(claim, "RENEWED_EVERY", 0.01)
    held = Claim(tmp_path)
    (notice,) = tmp_path.glob(".running.*")
    os.utime(notice, (0, 0))
    deadline = time.monotonic() + 30
    while notice.stat().st_mtime == 0:
        assert time.monotonic() < deadline
        time.sleep(0.01)
    held.release()
    assert notices(tmp_path) == set()
