"""Which library files and packages a script runs, read from its import statements."""

import ast
import re
from contextlib import suppress
from functools import cache
from pathlib import Path

PACKAGE = Path(__file__).resolve().parents[1]
# Where a statement holds others.
BLOCKS = ("body", "orelse", "finalbody", "handlers", "cases")
_DEFINITION = re.compile(r"^(def |class |@)", re.MULTILINE)


def _head(text: str) -> ast.Module:
    """A file as far as the first definition after its last import. To parse all would add a second to every run."""
    if definition := _DEFINITION.search(text, max(text.rfind("import"), 0)):
        # What looks like a definition may be a line of a string.
        with suppress(SyntaxError):
            return ast.parse(text[: definition.start()])
    return ast.parse(text)


@cache
def _names(path: Path) -> frozenset[str]:
    """What the file imports, in full. A name taken from a module may be a module too."""
    names = set()
    statements = _head(path.read_text(encoding="utf-8")).body
    for node in statements:
        statements += [inner for part in BLOCKS for inner in getattr(node, part, ())]
        if isinstance(node, ast.Import):
            names |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom) and node.module:
            names |= {node.module, *(f"{node.module}.{alias.name}" for alias in node.names)}
    return frozenset(names)


@cache
def _file_of(name: str) -> Path | None:
    """The file of the library's module of this name, if there is one."""
    file = PACKAGE.joinpath(*name.split(".")[1:]).with_suffix(".py")
    return file if file.is_file() else None


@cache
def imported(path: Path) -> frozenset[Path]:
    """The library modules that the file imports directly."""
    files = (_file_of(name) for name in _names(path) if name.startswith("bundledemand."))
    return frozenset(filter(None, files))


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
