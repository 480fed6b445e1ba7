"""A wheel, and a git URL, each in an environment of its own that borrows only other people's packages."""

import os
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pandas as pd
import pytest
from uv import find_uv_bin

from support import EXAMPLE, ROOT

pytestmark = pytest.mark.long

PACKAGED = [
    "Snakefile",
    "LICENSE",
    "README.md",
    "pyproject.toml",
    "config",
    "envs",
    "rules",
    "src",
    "results/reference",
]


def call(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout[-3000:] + done.stderr[-3000:]
    return done.stdout


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    root = tmp_path_factory.mktemp("repository")
    for name in PACKAGED:
        if (ROOT / name).is_dir():
            shutil.copytree(ROOT / name, root / name, ignore=shutil.ignore_patterns("__pycache__"))
        else:
            shutil.copy(ROOT / name, root)
    author = ["-c", "user.name=test", "-c", "user.email=test@example.org"]
    for command in (["init"], ["add", "."], [*author, "commit", "--message", "All"]):
        call("git", *command, cwd=root)
    return root


def installed(source, folder):
    """Returns a way to run the command there, and the package's folder."""
    call(sys.executable, "-m", "venv", "--without-pip", folder)
    packages = Path(sysconfig.get_path("purelib", vars={"base": folder}))
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    call(
        find_uv_bin(), "pip", "install", "--no-deps", "--no-build-isolation", "--python", folder / "bin/python", source
    )
    variables = {key: value for key, value in os.environ.items() if not key.startswith(("PYTHON", "PYTEST"))}
    return lambda *words, cwd: call(
        folder / "bin/bundledemand", *words, cwd=cwd, env=variables
    ), packages / "bundledemand"


def files_in(package):
    return {path.relative_to(package): path.read_bytes() for path in package.rglob("*") if path.is_file()}


def test_a_wheel_and_a_git_url_install_the_same_files_which_run_in_an_empty_folder(repository, tmp_path):
    call(sys.executable, "-m", "hatchling", "build", "--target", "wheel", "--directory", tmp_path, cwd=repository)
    _, from_wheel = installed(next(tmp_path.glob("*.whl")), tmp_path / "wheel")
    run, from_git = installed(f"git+{repository.as_uri()}", tmp_path / "git")
    assert files_in(from_wheel) == files_in(from_git)

    (empty := tmp_path / "empty").mkdir()
    assert "report_page" in run("run", "--dry-run", cwd=empty)
    kept = "results/exhibits/wang_coverage.csv"
    run("run", "counterfactuals", kept, "--config", "datasets=own", f"data_dir={EXAMPLE}", cwd=empty)
    assert pd.read_csv(empty / "results/own/ponl/scenarios.csv").set_index("scenario").loc["linear", "solved"] > 0
    assert (empty / kept).exists() and list(from_git.rglob("*.nbi"))
