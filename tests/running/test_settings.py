import pytest
import yaml

from bundledemand import InputError
from bundledemand.running.settings import Settings
from support import ROOT


def settings(**changes):
    return Settings(ROOT / "config", changes)


def test_command_line_spellings():
    given = settings(
        datasets="own, iri", data_dir=2024, tolerance="1e-8", iri_years=9, sizes={"soft_drinks": {"trips": "50"}}
    )
    assert (given["datasets"], given["data_dir"], given["tolerance"]) == (["own", "iri"], "2024", 1e-8)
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
        ({"period_weeks": 0}, "period_weeks"),
        ({"sizes": {"soft_drinks": {"trip": 1}}}, "Did you mean 'trips'"),
    ],
)
def test_mistakes_are_explained(changes, message):
    with pytest.raises(InputError, match=message):
        settings(**changes)


def test_every_setting_has_a_default_and_is_in_the_manual():
    keys = set(settings().schema["properties"])
    manual = (ROOT / "docs" / "settings.md").read_text(encoding="utf-8")
    assert keys == set(yaml.safe_load((ROOT / "config" / "config.yaml").read_text(encoding="utf-8")))
    assert [key for key in keys if f"`{key}`" not in manual] == []
