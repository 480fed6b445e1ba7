import pytest
import yaml
from snakemake.cli import parse_config

from bundledemand import InputError
from bundledemand.reading.config import read_config, with_spelling_kept
from bundledemand.running.setting_model import AllSettings
from bundledemand.running.setting_scope import SCOPES, without_effect
from bundledemand.running.settings import DATASET_KEYS, DEFAULTS, Settings
from bundledemand.running.sources import Source
from support import CASES, EXAMPLE, ROOT


def settings(**changes):
    return Settings(ROOT / "config", changes)


def test_command_line_spellings():
    given = settings(
        datasets="own, iri", data_dir=2024, tolerance="1e-8", iri_years=9, sizes={"soft_drinks": {"trips": "50"}}
    )
    assert given["datasets"] == ["own", "iri"]
    assert (given.of("own", "data_dir"), given.of("own", "tolerance")) == ("2024", 1e-8)
    assert given.of("iri", "iri_years") == [9] and given.sizes["soft_drinks"]["trips"] == 50


def test_a_dataset_default_yields_to_the_user():
    assert settings().of("complete_journey", "groups") == ["all"]
    assert settings(groups="a:1,b:2+").of("complete_journey", "groups") == ["a:1", "b:2+"]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"dataset": "own"}, "Did you mean 'datasets'"),
        ({"scale": "papers"}, "Did you mean 'paper'"),
        ({"datasets": "iri"}, "data_dir"),
        ({"sizes": {"probit": {"burn_in": 5000}}}, "burn_in must be below its sweeps"),
        ({"sizes": {"appendix_f": {"dimensions": [2, 30]}}}, "may not exceed 9"),
        ({"period_weeks": 0}, "period_weeks is wrong: it is 0, but it should be greater than or equal to 1"),
        ({"datasets": "synthetik"}, "Did you mean 'synthetic'"),
        ({"instruments": "own_price,own_price"}, "an entry is repeated"),
        (
            {"scenarios": {"tax": {"unit_taks": 1}}},
            "Unknown setting 'scenarios.tax.unit_taks'. Did you mean 'unit_tax'",
        ),
        ({"scenarios": {"tax": {"unit_tax": "10%"}}}, r"^The setting scenarios.tax.unit_tax is wrong: [^\n]*$"),
        ({"probit_model": {"sampler": "gibs"}}, "probit_model.sampler cannot be 'gibs'. Did you mean 'gibbs'"),
        ({"extra_datasets": {"a": {}}}, "add `data_dir: PATH` to extra_datasets.a"),
        ({"extra_datasets": {"Logs": {"data_dir": "x"}}}, "is taken"),
        ({"extra_datasets": {"a/b": {"data_dir": "x"}}}, "only letters"),
        ({"extra_datasets": {"a": {"like": "nielson"}}}, "Did you mean 'nielsen'"),
        ({"extra_datasets": {"a": {"data_dir": "x", "seed": 1}}}, "Unknown setting 'extra_datasets.a.seed'"),
        ({"sizes": {"soft_drinks": {"trip": 1}}}, "Did you mean 'trips'"),
        ({"extra_scenarios": {"vat": {"ad_valorem_tax": 10}}}, r"extra_scenarios.vat.ad_valorem_tax is 10.*write 0\.1"),
        ({"scenarios": {"cut": {"cost_change": {"a": -2}}}}, "scenarios.cut.cost_change is .* from -1 to 3"),
        ({"scenarios": {"tax": {"unit_tax": {"a": "nan"}}}}, r"^The setting scenarios.tax.unit_tax.a is .*finite.*$"),
        ({"sugar_tax": float("nan")}, "sugar_tax is wrong.*finite"),
        ({"complements_tax": float("inf")}, "complements_tax is wrong.*finite"),
        ({"probit_tax": {"tea": float("nan")}}, "probit_tax.tea is wrong.*finite"),
    ],
)
def test_mistakes_are_explained(changes, message):
    with pytest.raises(InputError, match=message):
        settings(**changes)


def test_every_setting_is_described():
    assert [key for key, field in AllSettings.model_fields.items() if not field.description] == []


def test_the_defaults_are_valid_and_the_released_file_of_them_changes_nothing():
    released = yaml.safe_load((ROOT / "tests/stored/format_1/config.yaml").read_text(encoding="utf-8"))
    assert settings(**released).in_effect() == settings().in_effect()
    assert settings(**released).keeps("probit/alternatives") and not settings(**released).users_scenarios("synthetic")
    assert (
        AllSettings.model_validate(DEFAULTS | {"cities": None}).model_dump(exclude_unset=True).items()
        <= DEFAULTS.items()
    )


def test_an_extra_datasets_value_comes_before_the_runs_and_that_before_its_models_default():
    extras = {"short": {"like": "complete_journey", "period_weeks": "2"}, "my_shop": {"data_dir": "here"}}
    given = settings(extra_datasets=extras, period_weeks=8, money_label="€")
    assert given["datasets"] == ["short", "my_shop"] and given.description("my_shop")["title"] == "My shop"
    assert [given.of(name, "period_weeks") for name in ("short", "my_shop")] == [2, 8]
    assert [given.of(name, "estimator") for name in ("short", "my_shop")] == ["all_offers", "c2sls"]


def test_only_a_replication_shows_the_studies_unless_they_are_asked_for():
    own = {"datasets": "own", "data_dir": "here"}
    assert settings().shows_studies() and settings(**own, studies="kept").shows_studies()
    assert not settings(**own).shows_studies() and not settings(studies="omitted").shows_studies()


def test_names_that_look_like_numbers_keep_their_spelling_in_a_file(tmp_path):
    (tmp_path / "mine.yaml").write_text(
        "scenarios: {2024: {unit_tax: {101: 0.20, 007: 1}, merge: [101, 007], owners: {1.10: NO}, as_printed: no}}\n"
        "merger: [010, 1_0]\nproducer_classes: {1: [007]}\nelasticity_market: 2020-01-01\ngroups: [1:1, 2:2+]\n"
        "probit_tax: {01: .5}\nperiod_weeks: 010\ncomplements_model: {fixed: {g: -.inf}}\n"
    )
    # The launcher hands Snakemake a copy.
    given = settings(**yaml.safe_load(yaml.safe_dump(read_config(tmp_path / "mine.yaml"))))
    fields = {"unit_tax": {"101": 0.2, "007": 1}, "merge": ["101", "007"], "owners": {"1.10": "NO"}}
    assert given.scenarios("own") == {"2024": fields | {"as_printed": False}}
    wanted = {
        "merger": ["010", "1_0"],
        "producer_classes": {"1": ["007"]},
        "elasticity_market": "2020-01-01",
        "groups": ["1:1", "2:2+"],
        "probit_tax": {"01": 0.5},
        "period_weeks": 10,
        "complements_model": {"fixed": {"g": -float("inf")}},
    }
    assert {key: given.of("own", key) for key in wanted} == wanted


@pytest.mark.parametrize(
    ("entry", "wanted"),
    [
        ("elasticity_market=007", "007"),
        ("elasticity_market=1.10", "1.10"),
        ("merger=101,007", ["101", "007"]),
        ("merger=[101, 007]", ["101", "007"]),
        ("probit_tax={007: 0.50}", {"007": 0.5}),
        ("tolerance=1e-8", 1e-8),
        ("period_weeks=8", 8),
    ],
)
def test_and_on_the_command_line(entry, wanted):
    given = settings(**parse_config([with_spelling_kept(entry)]))
    assert given.of("own", entry.partition("=")[0]) == wanted


def in_vain(**changes):
    given = settings(**changes)
    return without_effect(given, [Source(name, given, "results") for name in given["datasets"]])


TABLES = {"datasets": "own", "data_dir": str(EXAMPLE)}
RECEIPTS = {"datasets": "own", "data_dir": str(CASES / "receipts")}


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        (TABLES | {"measure": "exact", "store_pools": 2, "unit_size": 2}, {"measure", "store_pools", "unit_size"}),
        (TABLES | {"complements_tax": 1, "money_label": "€", "cluster": "store"}, {"complements_tax"}),
        (TABLES | {"scenarios": {"ban": {"linear": "all"}}, "merger": "a,b"}, {"merger"}),
        (TABLES | {"merger": "a,b", "sugar_tax": 0.02, "quadrature_nodes": 5}, set()),
        (TABLES | {"variants": {}, "quadrature_nodes": 5}, {"quadrature_nodes"}),
        (RECEIPTS | {"measure": "rounded", "store_pools": 2, "nielsen_brands": 3}, {"nielsen_brands"}),
        ({"data_dir": "forgotten", "store_pools": 2, "iri_years": 8}, {"data_dir"}),
        (
            {"extra_datasets": {"a": {"like": "synthetic", "store_pools": 2}, "b": {"like": "complete_journey"}}},
            {"extra_datasets.a.store_pools"},
        ),
        ({"period_weeks": 2, "extra_datasets": {"a": {"like": "synthetic", "period_weeks": 8}}}, {"period_weeks"}),
    ],
)
def test_a_setting_without_effect_says_so(changes, named):
    notices = in_vain(**changes)
    assert {notice.split()[2] for notice in notices} == named
    assert {notice.code for notice in notices} <= {"setting_without_effect"}


def test_every_setting_has_a_scope_and_a_file_of_the_defaults_raises_no_alarm():
    released = yaml.safe_load((ROOT / "tests/stored/format_1/config.yaml").read_text(encoding="utf-8"))
    assert set(SCOPES) == set(DATASET_KEYS)
    assert in_vain(**released | TABLES) == []
