import numpy as np
import pandas as pd
import pytest

from bundledemand.core.flow import Flow
from bundledemand.core.notices import Severity, listening
from bundledemand.sources.implausible_packs import packs_to_set_aside

BAGS = [("bag", size, price, 1000) for size, price in [(6, 1.5), (8, 1.8), (10, 2), (10, 2), (12, 2.4), (16, 3)]]
BOX = ("box of 36", 1, 7.99, 21)


def judge(rows, treatment="set_aside", **columns):
    packs = pd.DataFrame(rows, columns=["name", "size", "price", "lines"]).assign(**columns)
    flow = Flow("source")
    with listening() as told:
        aside = packs_to_set_aside(packs, flow, treatment, source="lines.csv")
    return list(packs["name"][aside]), told, list(flow.frame()["flagged"])


@pytest.mark.parametrize("unit", [1, 0.02835, 28.35])
def test_wrong_sizes_are_named_counted_and_set_aside_in_any_unit(unit):
    rows = [*BAGS, BOX, ("one of a case", 72, 1.5, 4), ("in grams", 454, 3.0, 2)]
    aside, (notice,), counts = judge([(name, size * unit, price, lines) for name, size, price, lines in rows])
    assert aside == ["box of 36", "one of a case", "in grams"]
    assert counts == [3, 27]
    assert "box of 36 costs 7.99" in notice and "40 times the median" in notice


def test_kept_packs_are_still_named():
    aside, (notice,), counts = judge([*BAGS, BOX], "keep")
    assert not aside and counts == [1, 21]
    assert notice.severity == Severity.CARE and "box of 36" in notice


def test_setting_much_aside_calls_for_care():
    _, told, _ = judge([*BAGS, ("box of 36", 1, 7.99, 500)])
    assert [notice.code for notice in told] == ["packs_set_aside", "much_lost"]


@pytest.mark.parametrize(
    "rows",
    [
        [*BAGS, ("sachet", 1, 1.49, 150), ("sack", 800, 25, 3)],
        [*BAGS, ("free", 10, 0, 5), ("unsized", np.nan, 2, 5), ("unsold", 1, np.nan, 0)],
        [BAGS[0], BOX],
        [],
    ],
)
def test_honest_packs_and_those_that_cannot_be_judged_raise_no_alarm(rows):
    assert judge(rows) == ([], [], [0, 0])


def test_packs_are_compared_within_their_category():
    rows = [*BAGS, *[("spice", 1, 6.0, 50)] * 3]
    assert judge(rows)[0] == ["spice"] * 3
    assert not judge(rows, category=["snacks"] * 6 + ["spices"] * 3)[0]
