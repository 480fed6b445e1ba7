"""A job's code is read from the import statements, so one that was missed would leave a stale result."""

import ast

import pytest

from bundledemand.running.imports import PACKAGE, code_of, packages_of

LATE = "from bundledemand.core.seeds import stream"


@pytest.mark.parametrize(
    "text",
    [
        f"{LATE}\ndef first(): ...\n",
        f"import os\ndef first(): ...\ndef second():\n    if os: {LATE}\nclass Third: ...\n",
        f"{LATE}\nTEXT = '''\ndef first():\n'''\n",
        f"{LATE}\n@print  # important\ndef first(): ...\n",
    ],
)
def test_an_import_is_found_wherever_it_stands(tmp_path, text):
    script = tmp_path / "script.py"
    script.write_text(text)
    assert str(PACKAGE / "core/seeds.py") in code_of(script)


def test_the_packages_of_each_module_are_those_in_its_whole_text():
    for path in (PACKAGE / "running").glob("*.py"):
        nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
        names = {alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names}
        names |= {node.module for node in nodes if isinstance(node, ast.ImportFrom)}
        assert {name for name in names if not name.startswith("bundledemand")} <= packages_of(path)
