import os
import signal
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from bundledemand.running.warm_start import WarmProcess
from support import ROOT

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="jobs start afresh elsewhere")


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(ROOT / "src"))
    monkeypatch.chdir(tmp_path)
    warm = WarmProcess([])

    def run_text(text, packages=(), **variables):
        (script := tmp_path / f"{abs(hash(text))}.py").write_text(f"import atexit, os, sys\n{text}")
        return warm.run(str(script), packages, variables)

    return run_text


@pytest.mark.parametrize(
    ("text", "status"),
    [("", 0), ("sys.exit(28)", 28), ("1 / 0", 1), ("os.kill(os.getpid(), 9)", -signal.SIGKILL)],
)
def test_a_job_ends_as_a_process_of_its_own_would(run, text, status):
    assert run(text) == status and run("") == 0


def test_a_job_finds_its_packages_loaded_and_leaves_no_trace_for_the_next(run, tmp_path):
    first = "assert 'yaml' in sys.modules and __name__ == '__main__'; import yaml; yaml.mark = os.environ['MARK']"
    assert run(first, ["yaml", "yaml.no_module"], MARK="1") == 0
    assert run("import yaml; assert not hasattr(yaml, 'mark') and 'MARK' not in os.environ", ["yaml"]) == 0
    assert run("atexit.register(os.mkdir, 'at exit')") == 0 and (tmp_path / "at exit").exists()


def test_jobs_run_side_by_side(run):
    os.mkfifo("pipe")
    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(run, ["open('pipe', 'w').close(); sys.exit(3)", "open('pipe').read()"])) == [3, 0]


def test_a_job_that_was_waiting_at_ctrl_c_does_not_start(run, tmp_path):
    (tmp_path / "slow.py").write_text("import signal; signal.raise_signal(signal.SIGINT)")
    assert run("os.mkdir('started')", ["slow"]) == 128 + signal.SIGINT and not (tmp_path / "started").exists()


def test_once_the_warm_process_is_gone_a_job_is_handed_back(run):
    assert run("import psutil; (warm := psutil.Process().parent().parent()).kill()") == 0
    assert run("") is None
