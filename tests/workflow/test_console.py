"""What the console shows on a terminal, and when things go wrong. Each run is of one short job."""

import os
import pty
import shutil
import signal
import subprocess
import sys
import time
from contextlib import suppress

import pytest

from support import EXAMPLE, copy_of_project, environment, plain_snakemake, snakemake, start

OWN = ["prepare", "--config", "datasets=own", "data_dir=data"]


@pytest.fixture
def folder(tmp_path):
    shutil.copytree(EXAMPLE, tmp_path / "data")
    return tmp_path


def with_script(folder, last_lines):
    """A copy of the project, in which the job that reads the tables ends with these lines."""
    root = copy_of_project(folder / "project")
    with (root / "src/scripts/data/own/own_tables.py").open("a") as file:
        file.write(last_lines)
    return root


def test_a_terminal_gets_bars(folder):
    reader, terminal = pty.openpty()
    command = [sys.executable, "-m", "bundledemand.running.launcher", *OWN]
    process = subprocess.Popen(
        command, cwd=folder, env=environment() | {"TERM": "xterm"}, stdout=terminal, stderr=terminal
    )
    os.close(terminal)
    shown = b""
    with suppress(OSError):
        while part := os.read(reader, 4096):
            shown += part
    assert process.wait() == 0
    assert all(text in shown.decode() for text in ("━", "0/1", "1/1", "own_markets (own)", "Results:"))


def test_verbose_shows_snakemakes_output_and_a_second_run_has_nothing_to_do(folder):
    assert "localrule own_markets:" in snakemake(folder, "--verbose", *OWN).stdout
    assert snakemake(folder, *OWN).stdout.startswith("Nothing to be done")


def test_a_warning_of_the_reader_reaches_the_console(folder):
    products = folder / "data/products.csv"
    products.write_text(products.read_text().replace("North", "Nörth"), encoding="cp1252")
    assert "is read as Windows-1252" in snakemake(folder, *OWN).stdout


def test_bad_input_is_explained_once_and_last(folder):
    with (folder / "data/prices.csv").open("a") as file:
        file.write("m001,cola,9,-2\n")
    done = snakemake(folder, *OWN, check=False)
    assert done.returncode == 1 and done.stdout.strip().splitlines() == [
        "Failed: own_markets (own).",
        "prices.csv, row 722: price is -2, but must be positive.",
        "Log: results/logs/own/own_markets.log",
    ]
    assert "price is -2" in plain_snakemake(folder, *OWN, "--cores", 1, check=False).stderr[-600:]


@pytest.mark.parametrize(
    ("ending", "cause"),
    [
        ("raise ValueError('no match:\\n  first')", "ValueError: no match:\n  first"),
        ("import os; os.kill(os.getpid(), 9)", "when memory runs out"),
        ("raise OSError(28, 'No space')", "The disk is full"),
    ],
)
def test_a_crash_gives_its_cause_and_the_log(folder, ending, cause):
    done = snakemake(folder, *OWN, root=with_script(folder, ending), check=False)
    said, log = done.stdout.strip().rsplit("\n", 1)
    assert done.returncode == 1 and cause in said and "Traceback" not in done.stdout
    assert (folder / log.removeprefix("Log: ")).is_file()


def test_a_failure_after_the_last_job_is_shown(folder):
    (folder / "results/manifest.json").mkdir(parents=True)
    done = snakemake(folder, *OWN, check=False)
    assert done.returncode == 1 and "manifest.json" in done.stdout and "Results:" not in done.stdout


def test_a_quiet_run_still_gives_the_cause(folder):
    (folder / "data/markets.csv").unlink()
    assert "there is no table markets" in snakemake(folder, *OWN, "-qall", check=False).stdout


def test_an_unknown_target_gets_a_suggestion(folder):
    assert "Did you mean 'estimate'?" in snakemake(folder, "estimat", check=False).stdout


def test_a_second_run_is_refused_and_an_interrupted_one_says_how_to_go_on(folder):
    root = with_script(folder, "import time; open('waiting', 'w').close(); time.sleep(100)")
    first = start(folder, *OWN, root=root)
    while not (folder / "waiting").exists():
        assert first.poll() is None, first.communicate()[0]
        time.sleep(0.05)
    second = snakemake(folder, *OWN, root=root, check=False)
    assert second.returncode == 1 and second.stdout.splitlines()[-1].startswith("Another run is writing to results")
    os.killpg(first.pid, signal.SIGINT)
    assert first.communicate()[0].splitlines()[-1].endswith("run the same command to go on.")
