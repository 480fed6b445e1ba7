import pytest
import yaml

from bundledemand import InputError
from bundledemand.running.setting_model import AllSettings
from bundledemand.running.settings import DEFAULTS, Settings
from support import ROOT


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
        ({"extra_datasets": {"a": {}}}, "add data_dir=PATH to extra_datasets.a"),
        ({"extra_datasets": {"Logs": {"data_dir": "x"}}}, "is taken"),
        ({"extra_datasets": {"a/b": {"data_dir": "x"}}}, "only letters"),
        ({"extra_datasets": {"a": {"like": "nielson"}}}, "Did you mean 'nielsen'"),
        ({"extra_datasets": {"a": {"data_dir": "x", "seed": 1}}}, "Unknown setting 'extra_datasets.a.seed'"),
        ({"sizes": {"soft_drinks": {"trip": 1}}}, "Did you mean 'trips'"),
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
