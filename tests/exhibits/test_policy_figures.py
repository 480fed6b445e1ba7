"""Each mark of a figure must stand where the stored results put it."""

import numpy as np
import pandas as pd
import pytest

from bundledemand.core.notices import NoticeKind, Severity
from bundledemand.exhibits.answer import Answer
from bundledemand.exhibits.iaria_wang.compared import comparison, policies_compared
from bundledemand.exhibits.iaria_wang.policy_figures import effects_by_group
from bundledemand.exhibits.iaria_wang.price_schedules import price_schedules
from bundledemand.policies.refusal import NO_POLICIES

THIN = NoticeKind("thin", Severity.GRAVE, "the sample is too thin")


def totals(*rows):
    """Effects on volume, as (scenario, group, value), with intervals one wide on either side."""
    table = pd.DataFrame(rows, columns=["scenario", "group", "value"])
    return table.assign(measure="volume_percent", lower=table["value"] - 1, upper=table["value"] + 1)


def marks_of(axes):
    """Each mark's value, band and ends, from the top down."""
    ends = {start[1]: (start[0], end[0]) for bars in axes.collections for start, end in bars.get_segments()}
    drawn = [line for line in axes.lines if line.get_marker() not in ("None", "x")]
    points = sorted((point for line in drawn for point in line.get_xydata()), key=lambda point: -point[1])
    return [(value, -round(height), ends[height]) for value, height in points]


def test_each_dataset_has_its_marks_and_verdict_and_one_without_an_answer_says_why():
    def answer(name, table, *warnings, simulated=False):
        return Answer("iaria_wang", name.title(), "", simulated, dataset=name, totals=table, warnings=list(warnings))

    answers = [
        answer("cereal", totals(("linear", "(all)", -5), ("tax", "(all)", -3), ("tax", "low", -9))),
        answer("pizza", None, NO_POLICIES("It rises with price.")),
        answer("yogurt", totals(("linear", "(all)", np.nan), ("tax", "(all)", -2)), THIN("Thin."), simulated=True),
    ]
    table = comparison(answers)
    assert table[["dataset", "verdict"]].drop_duplicates().to_numpy().tolist() == [
        ["cereal", "The diagnostics raise no objection"],
        ["pizza", "No answer"],
        ["yogurt", "Do not rely on this"],
    ]
    assert table["total"].dropna().tolist() == [-5, -3, -2]

    figure = policies_compared(answers)
    assert marks_of(figure.axes[0]) == [(-5, 0, (-6, -4)), (-3, 0, (-4, -2)), (-2, 2, (-3, -1))]
    assert [label.get_text() for label in figure.axes[0].get_yticklabels()] == ["Cereal", "Pizza", "Yogurt (simulated)"]
    (words,) = figure.canvas.texts
    assert words.get_text() == "The fit supports no policy." and words.get_position()[1] == -1


def test_scenarios_share_a_figure_by_group_and_one_without_a_result_keeps_its_band():
    table = totals(("tax", "low", -9), ("tax", "high", -1), ("tax", "(all)", -3), ("other", "(all)", 7))
    figure = effects_by_group("", table, ["skipped", "tax"])
    assert marks_of(figure.axes[0]) == [(-3, 1, (-4, -2)), (-1, 1, (-2, 0)), (-9, 1, (-10, -8))]
    assert [text.get_text() for text in figure.canvas.legends[0].texts] == ["All households", "Group high", "Group low"]
    assert [text.get_text() for text in figure.canvas.texts] == ["No result."]


def test_price_schedules_hold_the_mix_of_products_fixed():
    """Only the cheap product has the large size, so the mean price per unit falls with size even under the ban."""
    offers = pd.DataFrame({"product": ["dear", "dear", "cheap", "cheap", "cheap", "gone"], "units": [1, 2, 1, 2, 4, 1]})
    level = offers["product"].map({"dear": 4.0, "cheap": 1.0, "gone": 50.0})
    discount = offers["units"].map({1: 1, 2: 0.9, 4: 0.7})
    offers = offers.assign(market="m", solved=True, observed_price=level * discount * offers["units"])
    ban = offers.assign(scenario="linear", price=0.8 * level * offers["units"])
    removal = offers.assign(scenario="removal", price=offers["observed_price"].where(offers["product"] != "gone"))
    figure = price_schedules(pd.concat([ban, removal], ignore_index=True), others=["removal"])
    observed, banned, removed = (line.get_ydata() for line in figure.axes[1].lines)
    # The geometric mean of 4 and 1 is 2.
    assert list(observed) == list(removed) == pytest.approx([2, 1.8, 1.4])
    assert list(banned) == pytest.approx([1.6] * 3)
    assert "is empty" in price_schedules(removal).notes[0]
