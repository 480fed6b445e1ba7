"""Which library files and packages a script runs, read from its import statements."""

import ast
from functools import cache
from pathlib import Path

PACKAGE = Path(__file__).resolve().parents[1]
# Where a statement holds others.
BLOCKS = ("body", "orelse", "finalbody", "handlers", "cases")


@cache
def _names(path: Path) -> frozenset[str]:
    """What the file imports, in full. A name taken from a module may be a module too."""
    names = set()
    statements = ast.parse(path.read_text(encoding="utf-8")).body
    for node in statements:
        statements += [inner for part in BLOCKS for inner in getattr(node, part, ())]
        if isinstance(node, ast.Import):
            names |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom) and node.module:
            names |= {node.module, *(f"{node.module}.{alias.name}" for alias in node.names)}
    return frozenset(names)


@cache
def imported(path: Path) -> frozenset[Path]:
    """The library modules that the file imports directly."""
    ours = (name.split(".")[1:] for name in _names(path) if name.startswith("bundledemand."))
    files = (PACKAGE.joinpath(*parts).with_suffix(".py") for parts in ours)
    return frozenset(file for file in files if file.is_file())


def packages_of(path: Path) -> set[str]:
    """All else that it imports."""
    return {name for name in _names(path) if not name.startswith("bundledemand")}


def code_of(script: Path, *modules: str) -> list[str]:
    """The script, then every library module that it imports, directly or not. It imports `modules` by name."""
    waiting = [script, *(PACKAGE / f"{module}.py" for module in modules)]
    found = set(waiting)
    while waiting:
        new = imported(waiting.pop()) - found
        found |= new
        waiting.extend(new)
    return [str(script), *sorted(map(str, found - {script}))]
