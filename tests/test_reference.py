"""The public names are documented, and the pages that are made from the code are up to date."""

import ast
import inspect
import runpy
from collections import Counter

import pytest

from bundledemand.core.fields import described_arguments
from support import ROOT

GENERATOR = runpy.run_path(str(ROOT / "docs/generate.py"))
PUBLIC = GENERATOR["public_objects"]()
CALLED = [name for name, thing in PUBLIC.items() if GENERATOR["is_called_by_users"](name, thing)]


@pytest.mark.parametrize("name", CALLED)
def test_every_argument_and_every_result_is_described(name):
    thing = PUBLIC[name]
    assert {argument.name for argument in GENERATOR["arguments_of"](thing)} == set(described_arguments(thing))
    if not inspect.isclass(thing) and inspect.signature(thing).return_annotation is not None:
        assert "\nReturns:\n" in inspect.getdoc(thing)


@pytest.mark.parametrize("name", ["Fit", "ComplementsFit", "Posterior", "Result"])
def test_what_is_returned_describes_its_attributes(name):
    assert "\nAttributes:\n" in inspect.getdoc(PUBLIC[name])


def test_generated_files_are_up_to_date():
    stale = [path for path, text in GENERATOR["files"]().items() if (ROOT / path).read_text(encoding="utf-8") != text]
    assert stale == [], "Run .venv/bin/python docs/generate.py"


def test_no_two_classes_have_one_name():
    modules = [ast.parse(path.read_text(encoding="utf-8")) for path in (ROOT / "src/bundledemand").rglob("*.py")]
    names = Counter(node.name for module in modules for node in module.body if isinstance(node, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1] == []
