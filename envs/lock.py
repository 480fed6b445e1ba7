"""Write the lock files and conda environments from pyproject.toml, and check that each system has wheels for them.

`./run lock` runs it; `./run lock --check` changes nothing. Versions are the newest as of `exclude-newer` in
pyproject.toml, so the files depend on nothing else: move that date to update them.
"""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from uv import find_uv_bin

ENVS = Path(__file__).resolve().parent
PYTHONS = ["3.11", "3.12", "3.13"]
LINUX, OLD_LINUX, INTEL_MAC = "x86_64-manylinux_2_28", "x86_64-manylinux_2_17", "x86_64-apple-darwin"
CURRENT = [LINUX, "aarch64-manylinux_2_28", "aarch64-apple-darwin", INTEL_MAC]
ON_INTEL_MAC = "sys_platform == 'darwin' and platform_machine == 'x86_64'"
ELSEWHERE = "sys_platform != 'darwin' or platform_machine != 'x86_64'"
EXTRAS = ["dev", "benchmark", "slurm"]
OLDEST_MACOS = "12.0"
# connection-pool, which Snakemake needs, is pure Python without a wheel.
WHEELS = ["--only-binary", ":all:", "--no-binary", "connection-pool"]
CONDA = """\
# Written by ./run lock. Snakemake copies this file alone, so it lists the pins itself.
name: {name}
channels:
  - conda-forge
dependencies:
  - python={python}
  - pip
  - pip:
"""


def resolve(system: str, python: str, *options: str, requirements: list[str] | None = None) -> list[str]:
    """The pins, all with wheels, for `requirements` or else for the project."""
    source = ["pyproject.toml"] if requirements is None else ["-", "--no-config"]
    options = ("--python-platform", system, "--python-version", python, *options)
    done = subprocess.run(
        [find_uv_bin(), "pip", "compile", *source, "--quiet", "--no-header", "--no-annotate", *WHEELS, *options],
        cwd=ENVS.parent,
        env=os.environ | {"MACOSX_DEPLOYMENT_TARGET": OLDEST_MACOS},
        input="\n".join(requirements or []),
        capture_output=True,
        text=True,
    )
    if done.returncode:
        sys.exit(f"No solution with {' '.join(options)}:\n{done.stderr}")
    return done.stdout.splitlines()


def pins_for(*options: str) -> list[str]:
    """One version of each package for all systems, except where Intel Macs have wheels for an older one only."""
    usual, intel = (set(resolve(system, PYTHONS[0], *options)) for system in (LINUX, INTEL_MAC))
    marked = [f"{pin} ; {ELSEWHERE}" for pin in usual - intel] + [f"{pin} ; {ON_INTEL_MAC}" for pin in intel - usual]
    return sorted([*usual & intel, *marked], key=lambda pin: pin.split("=="))


def files() -> dict[str, list[str]]:
    """An extra's lock holds only what it adds."""
    base = pins_for()
    added = {extra: [pin for pin in pins_for("--extra", extra) if pin not in base] for extra in EXTRAS}
    return {
        "requirements.lock": base,
        "dev.lock": added["dev"],
        "benchmark.lock": added["benchmark"],
        "slurm.lock": added["slurm"],
        "old-linux.lock": resolve(OLD_LINUX, PYTHONS[0], "--override", "envs/old-linux.in"),
        "environment.yaml": conda("bundledemand", base),
        "benchmark.yaml": conda("bundledemand-benchmark", base + added["benchmark"]),
    }


def conda(name: str, pins: list[str]) -> list[str]:
    return [*CONDA.format(name=name, python=PYTHONS[0]).splitlines(), *(f'      - "{pin}"' for pin in pins)]


def check_wheels(locks: dict[str, list[str]]) -> None:
    """Each lock must be installable without a compiler, and complete."""
    main = locks["requirements.lock"]
    wanted = {
        system: [main, main + locks["dev.lock"] + locks["slurm.lock"], main + locks["benchmark.lock"]]
        for system in CURRENT
    }
    cases = [
        (system, python, pins)
        for system, sets in (wanted | {OLD_LINUX: [locks["old-linux.lock"]]}).items()
        for python in PYTHONS
        for pins in sets
    ]
    with ThreadPoolExecutor(4) as pool:
        resolved = list(pool.map(lambda case: resolve(*case[:2], requirements=case[2]), cases))
    for (system, python, pins), found in zip(cases, resolved, strict=True):
        if missing := set(found) - {pin.partition(" ;")[0] for pin in pins}:
            sys.exit(f"{system}, Python {python}: the lock lacks {', '.join(sorted(missing))}.")
    print(f"Every package has a wheel for Python {', '.join(PYTHONS)} on {', '.join([*CURRENT, OLD_LINUX])}.")


def main(checking: bool) -> None:
    if checking:
        locks = {path.name: path.read_text(encoding="utf-8").splitlines() for path in ENVS.glob("*.lock")}
        check_wheels(locks)
        return
    locks = files()
    check_wheels(locks)
    for name, lines in locks.items():
        (ENVS / name).write_text("\n".join([*lines, ""]), encoding="utf-8")


if __name__ == "__main__":
    if sys.argv[1:] not in ([], ["--check"]):
        sys.exit("usage: ./run lock [--check]")
    main(bool(sys.argv[1:]))
