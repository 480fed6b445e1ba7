"""The command line: starts Snakemake on this package's workflow, with the options that it needs."""

import hashlib
import os
import re
import sys
import textwrap
from collections.abc import Sequence
from pathlib import Path

import yaml

from bundledemand.core.errors import InputError
from bundledemand.core.kernel_cache import can_write, move_user_cache, user_cache
from bundledemand.reading.config import read_config, with_spelling_kept

_PACKAGE = Path(__file__).resolve().parents[1]
# A wheel carries the workflow inside the package.
WORKFLOW = _PACKAGE / "workflow" if (_PACKAGE / "workflow").is_dir() else _PACKAGE.parents[1]
# With these, Snakemake speaks for itself. A touched file is no result to quote.
OUTPUT_OPTIONS = {"--verbose", "--logger", "--touch", "-t"}
CONFIG_OPTIONS = ("--configfile", "--configfiles")
USAGE = """\
usage: ./run [TARGET ...] [--configfile FILE] [--config KEY=VALUE ...] [--verbose] [Snakemake's options]
       ./run test [pytest's options]

--verbose shows Snakemake's own output, which is otherwise in .snakemake/log/.
Where the package is installed, `bundledemand run` takes the place of `./run`."""


def command() -> None:
    """The installed command `bundledemand`."""
    if sys.argv[1:2] == ["run"]:
        main(sys.argv[2:])
    elif sys.argv[1:] in (["--help"], ["-h"]):
        print(help_text())
    else:
        sys.exit("usage: bundledemand run [TARGET ...] [--config KEY=VALUE ...]. See bundledemand --help.")


def main(arguments: Sequence[str]) -> None:
    if {"--help", "-h"} & set(arguments):
        print(help_text())
        return
    try:
        if "--version" not in arguments:
            _find_room()
        checked = _with_checked_configs(arguments)
    except InputError as error:
        sys.exit(str(error))
    # Snakemake's lock outlives a killed run. The workflow takes one of its own, which does not.
    options = ["--snakefile", str(WORKFLOW / "Snakefile"), "--cores", "all", "--rerun-incomplete", "--nolock"]
    # Its other scheduler starts a solver whenever a job ends.
    options += ["--scheduler", "greedy"]
    if not OUTPUT_OPTIONS & {argument.partition("=")[0] for argument in checked}:
        options = ["--logger", "bundledemand", *options]
    elif "--verbose" in checked:
        # To Snakemake it means debugging output, which a second one asks for.
        checked.remove("--verbose")
    os.execv(sys.executable, [sys.executable, "-m", "snakemake", *options, *checked])


def _find_room() -> None:
    """Snakemake writes to the working directory. Caches go there too if the home folder cannot take them."""
    if not can_write(Path(".snakemake")):
        raise InputError(f"Cannot write to {Path.cwd()}. Start the run from a folder of your own.")
    if not can_write(user_cache()):
        move_user_cache(Path(".snakemake", "cache").resolve())


def targets() -> dict[str, str]:
    """The rules whose docstrings say that they are targets."""
    snakefile = (WORKFLOW / "Snakefile").read_text(encoding="utf-8")
    rules = "".join((WORKFLOW / name).read_text(encoding="utf-8") for name in re.findall('include: "(.*)"', snakefile))
    return dict(re.findall(r'rule (\w+):\n +"""Target: (.*)"""', rules + snakefile))


def help_text() -> str:
    # Only help needs the settings here, and they take a moment to load.
    from bundledemand.running.setting_model import SECTIONS

    entries = {"Targets": targets()}
    for title, sections in SECTIONS.items():
        fields = {key: field for section in sections for key, field in section.model_fields.items()}
        entries[f"Settings: {title}"] = {key: str(field.description) for key, field in fields.items()}
    lines = [USAGE]
    for title, described in entries.items():
        lines += ["", title]
        for name, text in described.items():
            without_links = re.sub(r"\[(.*?)\]\(.*?\)", r"\1", " ".join(text.split()))
            lines.append(textwrap.fill(without_links, 100, initial_indent=f"  {name:<25}", subsequent_indent=" " * 27))
    return "\n".join(lines)


def _with_checked_configs(arguments: Sequence[str]) -> list[str]:
    """Snakemake reads only UTF-8, and explains no mistake, so it is given a checked copy of each file.

    It would also read the name 007 as the number 7.
    """
    result = []
    option = ""
    for argument in arguments:
        name, equals, value = argument.partition("=")
        if argument.startswith("-"):
            option = argument
            if equals and name in CONFIG_OPTIONS:
                result += [name, _checked_copy(value)]
            elif equals and name == "--config":
                result.append(f"{name}={with_spelling_kept(value)}")
            else:
                result.append(argument)
        elif option in ("--config", "-C"):
            result.append(with_spelling_kept(argument))
        else:
            result.append(_checked_copy(argument) if option in CONFIG_OPTIONS else argument)
    return result


def _checked_copy(path: str) -> str:
    text = yaml.safe_dump(read_config(Path(path)), sort_keys=False)
    copy = Path(".snakemake", "configfiles", f"{hashlib.sha256(text.encode()).hexdigest()[:16]}.yaml")
    copy.parent.mkdir(parents=True, exist_ok=True)
    copy.write_text(text, encoding="utf-8")
    return str(copy)


if __name__ == "__main__":
    main(sys.argv[1:])
