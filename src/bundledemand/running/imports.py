"""Which library files a script runs, read from its import statements."""

import ast
from functools import cache
from pathlib import Path

PACKAGE = Path(__file__).resolve().parents[1]


@cache
def imported(path: Path) -> frozenset[Path]:
    """The library modules that the file imports directly."""
    names = set()
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            names |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom) and node.module:
            names |= {node.module, *(f"{node.module}.{alias.name}" for alias in node.names)}
    files = (
        PACKAGE.joinpath(*name.split(".")[1:]).with_suffix(".py") for name in names if name.startswith("bundledemand.")
    )
    return frozenset(file for file in files if file.is_file())


def code_of(script: Path, *modules: str) -> list[str]:
    """The script, then every library module that it imports, directly or not. It imports `modules` by name."""
    waiting = [script, *(PACKAGE / f"{module}.py" for module in modules)]
    found = set(waiting)
    while waiting:
        new = imported(waiting.pop()) - found
        found |= new
        waiting.extend(new)
    return [str(script), *sorted(map(str, found - {script}))]
