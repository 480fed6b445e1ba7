import pytest

from bundledemand.core.notices import NoticeKind, Severity
from bundledemand.core.storage import notice_table
from bundledemand.exhibits.answer import Answer
from bundledemand.exhibits.answers import answers
from bundledemand.exhibits.cautions import Caution, merged, pointer
from bundledemand.exhibits.names import readable
from bundledemand.exhibits.report import render_report
from bundledemand.supply.conduct import CostReport

WEAK = NoticeKind("weak", Severity.CARE, "the instruments are weak")
COSTS = NoticeKind("costs", Severity.CARE, "some costs are negative")
THIN = NoticeKind("thin", Severity.GRAVE, "the sample is too thin")
SKIPPED = NoticeKind("skipped", Severity.NOTE, "a scenario is skipped")


def stored(*notices, **about):
    return notice_table(notices, **about).to_csv(index=False)


def answer(folder, paper, tables, current=None, scenarios=()):
    for name, text in tables.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8")
    fit = {"paper": paper, "folder": str(folder), "title": "Yours", "label": "", "simulated": False}
    fit |= {"estimator": "all_offers", "specification": "common", "scenarios": scenarios}
    return answers([fit], [str(folder / name) for name in current or tables])[0]


PONL = {
    "ponl/estimates.csv": "estimator,specification,parameter,estimate,std_error\n"
    "c2sls,common,alpha[all],9,9\nall_offers,common,alpha[all],0.5,0.1\nall_offers,common,lambda,0.75,0.02\n",
    "ponl/warnings.csv": stored(THIN("Thin."), estimator="c2sls", specification="common"),
    "ponl/policy_warnings.csv": stored(COSTS("2 of 10.")),
    "ponl/bootstrap/summary.csv": "scenario,measure,group,value,total,total_lower,total_upper\n"
    "linear,units_percent,(all),9,-5,-6,-4\nlinear,profit_percent,(all),9,2,1,3\n"
    "linear,compensating_variation_percent,(all),9,-1,-2,0\n"
    "observed,negative_costs_percent,(all),9,20,,\nobserved,lerner_percent,(all),9,40,,\n",
}


def test_the_ponls_answer_is_of_the_chosen_fit(tmp_path):
    found = answer(tmp_path, "iaria_wang", PONL)
    assert found.sentences == [
        "By the all-offer estimator, the price coefficient α is 0.500 (s.e. 0.100); nesting λ is 0.750 (s.e. 0.020).",
        "A ban on quantity discounts changes units bought by −5.0% (95% interval −6.0 to −4.0).",
        "Profit changes by +2.0%, and households gain 1.0% of what they spend.",
        "Prices imply that profit is 40% of spending, and the cost is negative on 20% of the purchases.",
    ]
    assert found.verdict.startswith("Use with care: some costs are negative. The targets estimate and validate")


def test_each_of_the_users_scenarios_gets_a_sentence_and_a_place_in_the_figure(tmp_path):
    rows = ["units_percent,(all),9,-3,-4,-2", "profit_percent,(all),9,-1,,"]
    rows += ["compensating_variation_percent,(all),9,2,,", "price_percent,(all),9,4,,"]
    rows += ["volume_percent,low,9,-7,,", "volume_percent,middle,9,-3,,", "volume_percent,high,9,1,,"]
    summary = PONL["ponl/bootstrap/summary.csv"] + "".join(f"levy,{row}\n" for row in rows)
    tables = PONL | {"ponl/bootstrap/summary.csv": summary, "ponl/scenarios.csv": "scenario,description\nlevy,a tax\n"}
    found = answer(tmp_path, "iaria_wang", tables, scenarios=["levy", "sweet"])
    assert found.of_scenarios == [
        "The scenario levy (a tax) changes prices by +4.0% and units bought by −3.0% (95% interval −4.0 to −2.0); "
        "by group, from −7.0% for low to +1.0% for high. Profit changes by −1.0%, and households lose 2.0% of what "
        "they spend.",
        "The scenario sweet has no result, since it was skipped; the warnings say why.",
    ]
    assert found.sentences[1:3] == found.of_scenarios and found.scenarios == ["levy", "sweet", "linear"]
    opening = render_report([found], {}, "quick", 1)
    assert opening.count("The scenario levy") == opening.count("<img") == opening.count('alt="Your scenarios') == 1


def test_results_of_an_earlier_run_are_not_quoted(tmp_path):
    found = answer(tmp_path, "iaria_wang", PONL, ["ponl/estimates.csv", "ponl/warnings.csv"])
    assert len(found.sentences) == 1 and found.trust == "Not fully checked"


def test_a_policy_is_never_quoted_without_the_warnings_of_its_fit(tmp_path):
    tables = PONL | {"ponl/policy_warnings.csv": stored(THIN("Thin."))}
    found = answer(tmp_path, "iaria_wang", tables, ["ponl/bootstrap/summary.csv", "ponl/policy_warnings.csv"])
    assert found.trust == "Do not rely on this"


def test_goods_may_be_named_by_codes(tmp_path):
    tables = {"probit/good_elasticity.csv": "price_of,good,mean,lower,upper\n01,01,-1,-2,0\n"}
    assert "−1.00 for 01" in answer(tmp_path, "sun", tables | {"probit/warnings.csv": "table,warning\n"}).sentences[0]


def test_wangs_answer_takes_own_prices_within_a_category(tmp_path):
    tables = {
        "complements/estimates.csv": "model,parameter,estimate,std_error\nfull,gamma[a],3,1\nfull,gamma[b],1,1\n"
        "full,gamma[c],-inf,\n",
        "complements/warnings.csv": stored(THIN("Thin."), model="model_1"),
        "complements/full/elasticities.csv": "by,category,collection,price_category,price_of,elasticity,lower,upper\n"
        "producer,milk,A,milk,A,-2,-3,-1\nproducer,milk,A,tea,A,7,6,8\nproducer,milk,B,milk,B,-1,-2,0\n",
    }
    found = answer(tmp_path, "wang", tables)
    assert (
        "−2.00 to −1.00 for milk" in found.sentences[0] and "Of 2 synergies estimated, 1 differs" in found.sentences[1]
    )
    assert found.verdict == "The diagnostics raise no objection."


def test_a_verdict_gives_each_reason_once_and_the_gravest_first(tmp_path):
    tables = {
        "probit/good_elasticity.csv": "price_of,good,mean,lower,upper\n"
        "milk_drinks,milk_drinks,-1,-2,0\ntea,milk_drinks,5,4,6\n",
        "probit/warnings.csv": stored(WEAK("A."), SKIPPED("B."), THIN("C."), WEAK("D."), table="a"),
    }
    found = answer(tmp_path, "sun", tables)
    assert found.sentences == ["Own-price elasticities of buying are −1.00 for milk drinks."]
    assert found.verdict == "Do not rely on this: the sample is too thin; the instruments are weak."
    assert found.severity is Severity.GRAVE


def test_a_warning_stored_without_its_kind_calls_for_care_in_its_own_words(tmp_path):
    tables = PONL | {"ponl/policy_warnings.csv": "warning\nSomething new. And its remedy.\n"}
    assert answer(tmp_path, "iaria_wang", tables).verdict.startswith("Use with care: Something new. The targets")


def test_merging_loses_no_warning():
    cases = [(WEAK("For a."), "(i)"), (THIN("Thin."), "(i)"), (WEAK("For a."), "(ii)"), (WEAK("For b."), "(iii)")]
    assert merged(map(Caution._make, cases)) == [[("For a.", "(i); (ii)"), ("For b.", "(iii)")], [("Thin.", "(i)")]]


def test_a_pointer_leaves_out_mere_notes():
    assert pointer("Table 3", [SKIPPED("A.")]) == []
    assert pointer("Table 3", [SKIPPED("A."), WEAK("B.")]) == [
        ("See the warnings of Table 3: the instruments are weak.", "")
    ]


@pytest.mark.parametrize("text", ["estimator=all_offers", "R_D", "`probit_tax`", "my_file.csv", "a/raw_snacks"])
def test_settings_files_and_capitals_keep_their_underscores(text):
    assert readable(f"milk_drinks+child_0_5, {text}") == f"milk drinks+child 0–5, {text}"


@pytest.mark.parametrize(
    ("margin", "trust"), [(0.99, "The diagnostics raise no objection"), (1.01, "Do not rely on this")]
)
def test_an_answer_whose_total_cost_is_negative_is_not_to_be_relied_on(margin, trust):
    found = Answer("iaria_wang", "Snacks", "", simulated=False)
    found.say_costs(CostReport(margin, negative_share=0.5, surplus_weight=0))
    assert found.trust == trust
