import os
import re
import shutil
import subprocess
import sys
import tomllib

import pytest
import yaml
from packaging.requirements import Requirement

from support import EXAMPLE, ROOT, copy_of_project, environment

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
# Root may write anywhere, unless it gives that up.
OBEYING_PERMISSIONS = ["setpriv", "--bounding-set=-dac_override"] * (os.geteuid() == 0)


def pins(name):
    return (ROOT / "envs" / name).read_text(encoding="utf-8").splitlines()


def conda_pins(name):
    return yaml.safe_load((ROOT / "envs" / name).read_text(encoding="utf-8"))["dependencies"][-1]["pip"]


def test_the_conda_environments_list_the_locks_pins():
    assert conda_pins("environment.yaml") == pins("requirements.lock")
    assert conda_pins("benchmark.yaml") == pins("requirements.lock") + pins("benchmark.lock")


@pytest.mark.parametrize("extra", [None, "dev", "benchmark", "slurm"])
def test_the_locks_meet_the_projects_requirements(extra):
    wanted = PROJECT["optional-dependencies"][extra] if extra else PROJECT["dependencies"]
    locked = [re.split("==| ;", pin) for pin in pins(f"{extra or 'requirements'}.lock")]
    for requirement in map(Requirement, wanted):
        versions = [version for name, version, *_ in locked if name == requirement.name]
        assert versions and all(version in requirement.specifier for version in versions), requirement


def test_a_run_installs_no_tool_of_the_tests():
    assert not {pin.partition("==")[0] for pin in pins("requirements.lock")} & set(
        PROJECT["optional-dependencies"]["dev"]
    )


def run_with_pythons(folder, **scripts):
    """./run in a folder where each named Python is a shell script."""
    shutil.copy(ROOT / "run", folder)
    for name in ("python", "python3", "python3.11", "python3.12", "python3.13"):
        (folder / name).write_text(f"#!/bin/sh\n{scripts.get(name.replace('.', '_'), 'exit 1')}\n")
        (folder / name).chmod(0o755)
    variables = {"PATH": f"{folder}:{os.environ['PATH']}"}
    return subprocess.run([folder / "run"], env=variables, capture_output=True, text=True)


def test_a_supported_python_is_preferred_to_a_newer_default(tmp_path):
    pretending = f'exec {sys.executable} -c "import ensurepip, sys; sys.version_info = {{}}; $2"'
    as_version = f'[ "$1" = -c ] && {pretending}; echo $0 >&2; exit 1'
    done = run_with_pythons(tmp_path, python3=as_version.format((3, 14, 0)), python3_12=as_version.format((3, 12, 0)))
    assert done.stderr.splitlines()[0] == str(tmp_path / "python3.12")


def test_without_one_the_message_says_what_to_install(tmp_path):
    done = run_with_pythons(tmp_path)
    assert done.returncode == 1 and "Install 3.13" in done.stderr and not (tmp_path / ".venv").exists()


@pytest.fixture
def read_only(tmp_path):
    root = copy_of_project(tmp_path / "installed")
    subprocess.run(["chmod", "-R", "a-w", root], check=True)
    yield root
    subprocess.run(["chmod", "-R", "u+w", root], check=True)


@pytest.mark.long
def test_a_read_only_installation_runs_without_a_home_folder(read_only, tmp_path):
    variables = {key: value for key, value in environment(read_only).items() if "CACHE" not in key}

    def python(*arguments, cwd=tmp_path):
        command = [*OBEYING_PERMISSIONS, sys.executable, *arguments]
        return subprocess.run(
            command, cwd=cwd, env=variables | {"HOME": str(read_only)}, capture_output=True, text=True
        )

    run = ["-m", "bundledemand.running.launcher", "results/own/ponl/fits/c2sls-common.json", "--config", "datasets=own"]
    done = python(*run, f"data_dir={EXAMPLE}")
    assert done.returncode == 0, done.stderr
    assert list((tmp_path / ".snakemake/cache").rglob("*.nbi")) and not list(read_only.rglob("*.nbi"))
    assert "Start the run from a folder of your own" in python(*run, cwd=read_only).stderr
    done = python("-c", "import numba; from bundledemand import c2sls")
    assert done.returncode == 0, done.stderr
