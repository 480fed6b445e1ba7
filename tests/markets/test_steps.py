"""The workflow's rules give each step just what it declares."""

import re

import pytest

from bundledemand.markets.steps import STEPS
from support import ROOT

RULES = (ROOT / "rules" / "data" / "markets.smk").read_text(encoding="utf-8")


def names_in(rule, section):
    body = RULES.partition(f"\nrule {rule}:\n")[2].partition("\nrule ")[0]
    entries = re.search(rf"^    {section}:\n((?: {{8}}.*\n)+)", body, re.MULTILINE)[1]
    return set(re.findall(r"^ {8}(\w+)=", entries, re.MULTILINE))


@pytest.mark.parametrize("rule", STEPS)
def test_a_rule_has_the_tables_and_settings_of_its_step(rule):
    step = STEPS[rule]
    assert names_in(rule, "input") == {*step.reads, "code"}
    assert names_in(rule, "params") == set(step.settings)
    assert names_in(rule, "output") - {"flow"} == set(step.writes)
    assert ("flow" in names_in(rule, "output")) == step.counts
