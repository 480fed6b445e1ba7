"""The ranges and signs that the answer gives, and the figure, from small made-up tables."""

import pandas as pd
import pytest

from bundledemand.core.notices import NoticeKind, Severity
from bundledemand.exhibits.answer import Answer
from bundledemand.exhibits.iaria_wang.robustness import robustness_figure
from bundledemand.exhibits.iaria_wang.variant_answer import say_variants
from bundledemand.validation.variant_tables import Finding, variant_tables
from bundledemand.validation.variant_terms import Status

THIN = NoticeKind("thin", Severity.GRAVE, "the sample is too thin")
KEYS = [("linear", "volume_percent"), ("linear", "profit_percent"), ("merger", "price_percent")]
SUMMARY = pd.DataFrame(
    {"lower": [-6, -4, 1], "upper": [-4, -2, 3]}, pd.MultiIndex.from_tuples(KEYS, names=["scenario", "measure"])
)


def finding(name, values, status=Status.OK, keys=KEYS, **measures):
    totals = [
        {"scenario": scenario, "measure": measure, "total": value, "conclusion": True}
        for (scenario, measure), value in zip(keys, values, strict=False)
    ]
    estimates = {key: 0.5 for stem in ("alpha", "lambda", "mu") for key in (stem, f"{stem}_std_error")}
    return Finding(name, status, estimates | measures, totals)


def tables_of(*findings):
    return variant_tables(findings, {one.variant: {} for one in findings})


def answer_of(tables, summary=SUMMARY):
    answer = Answer("iaria_wang", "Yours", "", simulated=False)
    say_variants(
        answer, {"ponl/robustness.csv": tables.variants, "ponl/robustness_totals.csv": tables.totals}.get, summary
    )
    return answer


@pytest.fixture
def tables():
    thin = finding("Thin", [30, 30, -30], Status.UNRELIABLE)
    thin.warnings.append(THIN("Thin."))
    return tables_of(
        finding("As reported", [-5, -3, 2]),
        finding("Retailer", [-7, 1, -1e-9]),
        finding("Margin", [-3, 4, 1], largest_purchase=30),
        thin,
        Finding("Broken", Status.FAILED, problems=["It broke."]),
        Finding.not_applicable("Absent", "there is no such thing"),
    )


def test_ranges_leave_out_what_is_unreliable_and_a_reversal_shows_in_the_verdict(tables):
    answer = answer_of(tables)
    assert answer.sentences == [
        "The analysis is repeated under 4 variants of its choices, of which 2 are left out as failed or unreliable; "
        "1 more does not apply (ponl/robustness.csv says why).",
        "The ban's effect on units runs from −7.0% to −3.0% over the variants, beside a 95% interval of −6.0 to −4.0. "
        "It keeps its sign.",
        "The ban's effect on profit runs from +1.0% to +4.0% over the variants, beside a 95% interval of −4.0 to −2.0. "
        "It changes sign under 'Margin' and 1 more.",
        "The merger's effect on prices runs from +0.0% to +1.0% over the variants, beside a 95% interval of 1.0 to "
        "3.0. It keeps its sign, but is nil under 'Retailer'.",
    ]
    assert answer.verdict == "Use with care: other choices reverse the sign of the ban's effect on profit."


def test_signs_that_hold_raise_no_objection_and_a_blank_is_counted():
    found = tables_of(finding("As reported", [-5, -3, 2]), finding("A", [-4, -2, 1]), finding("B", [-4, -2]))
    answer = answer_of(found, SUMMARY[[]])
    assert answer.sentences[-1].endswith("is +1.0% over the 1 of them with a result. It keeps its sign.")
    assert answer.warnings == []


def test_without_a_usable_variant_no_sign_is_said_to_hold():
    answer = answer_of(tables_of(finding("As reported", [-5, -3, 2]), Finding("Broken", Status.FAILED)))
    assert len(answer.sentences) == 1 and answer.reasons == ["no variant can be relied on"]


def bootstrap(summary):
    return summary.add_prefix("total_").reset_index().assign(group="(all)", total=0.0)


def test_the_figure_shows_the_limit_and_why_a_variant_is_not_drawn(tables):
    figure = robustness_figure(tables, bootstrap(SUMMARY), "gram")
    labels = [label.get_text() for label in figure.axes[0].get_yticklabels()]
    assert labels == ["As reported", "Retailer", "Margin (limit: 30 gram)", "Thin", "Broken"]
    written = {text.get_text() for text in figure.canvas.texts}
    assert written == {"unreliable: the sample is too thin", "failed: see the warnings"}
    assert figure.axes[3].get_xlim()[1] < 30 and "there is no such thing" in figure.notes[-1]


def test_many_scenarios_continue_on_a_second_tier():
    keys = [(name, measure) for name in ("a", "b", "c") for measure in ("volume_percent", "profit_percent")]
    summary = pd.DataFrame({"lower": 0, "upper": 2}, pd.MultiIndex.from_tuples(keys, names=["scenario", "measure"]))
    found = tables_of(finding("As reported", [1] * 6, keys=keys), finding("A", [2] * 6, keys=keys))
    assert [axes.get_visible() for axes in robustness_figure(found, bootstrap(summary), "").axes] == [True] * 9 + [
        False
    ]
