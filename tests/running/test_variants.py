"""Which variants a dataset gets, and which of a user's are refused."""

import pytest

from bundledemand import InputError
from bundledemand.running.catalogue import ExhibitCatalogue
from bundledemand.running.setting_model import OF_MARKETS, VariantFields
from bundledemand.running.settings import Settings
from bundledemand.running.sources import Source
from bundledemand.running.variants import Variants, check_variants, questions
from support import CASES, EXAMPLE, ROOT

TABLES = {"datasets": "own", "data_dir": str(EXAMPLE)}
RECEIPTS = {"datasets": "own", "data_dir": str(CASES / "receipts")}


def sources(**changes):
    settings = Settings(ROOT / "config", changes)
    chosen = [Source(name, settings, "results") for name in settings["datasets"]]
    check_variants(chosen)
    return chosen


def variants(**changes):
    return Variants(sources(**changes)[0])


def test_the_defaults_follow_from_the_datasets_own_settings():
    found = variants(**RECEIPTS, period_weeks=6, unit_size=500, price_setter="retailer", margin=0.3, category_nest=0.5)
    assert list(found.changes.values()) == [
        {},
        {"category_nest": "estimated"},
        {"category_nest": "none"},
        {"price_setter": "producers"},
        {"margin": 0.15},
        {"period_weeks": 3},
        {"period_weeks": 12},
        {"unit_litres": 250},
        {"unit_litres": 1000},
        {"largest_purchase": "1%"},
        {"allocation": "equal"},
        {"never_alone": "drop"},
        {"random_coefficient": "price"},
    ]
    assert found.obstacles == {}


def test_market_tables_have_no_variant_that_builds_markets():
    found = variants(**TABLES)
    assert found.batches() == {} and not any(key in OF_MARKETS for one in found.changes.values() for key in one)


def test_the_papers_checks_say_why_they_do_not_apply_to_the_all_offer_estimator():
    found = variants(datasets="complete_journey")
    assert list(found.obstacles) == ["Never bought alone: dropped", "Random coefficient on price"]
    assert all("estimator=c2sls" in reason for reason in found.obstacles.values())


def test_the_shipped_variants_are_valid_and_those_left_out_exist():
    for changes in variants(datasets="complete_journey").changes.values():
        assert VariantFields.model_validate(changes).model_dump(exclude_unset=True) == changes
    assert set(sources(datasets="synthetic")[0].without_variants) < set(variants(**RECEIPTS).changes)


def test_variants_of_the_same_markets_share_a_job_whose_name_holds_no_value():
    listed = {
        "a": {"period_weeks": 8},
        "b": {"period_weeks": "8", "margin": 0.2},
        "c": {"period_weeks": 4, "margin": 0.2},
        "d": {"unit_size": 2},
    }
    found = variants(**RECEIPTS, variants=listed)
    assert [one["name"] for one in found.on_reported_markets()] == ["As reported", "c"]
    jobs = {name: (job.markets, [one["name"] for one in job.variants]) for name, job in found.batches().items()}
    assert jobs == {"period_weeks-1": ({"period_weeks": 8}, ["a", "b"]), "unit_litres-1": ({"unit_litres": 2}, ["d"])}


def test_null_takes_away_a_margin_or_a_limit():
    listed = {"Implied": {"margin": None}, "All": {"largest_purchase": None}, "Few": {"largest_purchase": "5"}}
    found = variants(**RECEIPTS, margin=0.3, largest_purchase=10, variants=listed)
    assert [one["supply"]["margin"] for one in found.on_reported_markets()] == [0.3, None]
    assert [job.markets["largest_purchase"] for job in found.batches().values()] == [None, 5]


def test_an_empty_list_turns_them_off():
    def files(**changes):
        chosen = sources(**TABLES, **changes)
        catalogue = ExhibitCatalogue(ROOT / "config/exhibits.yaml", {"own": chosen[0]}, chosen, "results")
        return [
            path
            for path in catalogue.pages("iaria_wang") + catalogue.answer_files("iaria_wang")
            if "robustness" in path
        ]

    assert len(files()) == 3 and files(variants={}) == []
    assert files(variants={}, extra_variants={"a": {"margin": 0.2}}) == files()


@pytest.mark.parametrize(
    ("data", "changes", "message"),
    [
        (TABLES, {"data_dir": "x"}, "variants.mine .* cannot change data_dir. Use extra_datasets"),
        (TABLES, {"seed": 1}, "cannot change seed"),
        (TABLES, {"margn": 0.2}, "Unknown setting 'variants.mine.margn'. Did you mean 'margin'"),
        (TABLES, {"margin": 30}, "variants.mine.margin is wrong"),
        (TABLES, {"cluster": None, "period_weeks": None}, "period_weeks needs a value"),
        (TABLES, {"period_weeks": 8}, "variants.mine cannot apply to own, since period_weeks builds markets"),
        (TABLES, {"estimator": "all_offers", "random_coefficient": "price"}, "has no random coefficient"),
        (RECEIPTS, {"largest_purchase": "many"}, "variants.mine.largest_purchase is wrong"),
        (RECEIPTS, {"characteristics": "display"}, "display is not read from the receipts"),
        (RECEIPTS, {"unit_size": 2, "unit_litres": 3}, "one and the same"),
        ({"datasets": "synthetic"}, {"store_pools": 2}, "store_pools serves only"),
    ],
)
def test_a_variant_that_cannot_work_is_refused_by_name(data, changes, message):
    with pytest.raises(InputError, match=message):
        sources(**data, variants={"mine": changes})


def test_the_first_rows_name_is_taken():
    with pytest.raises(InputError, match="stands for the settings themselves"):
        sources(**TABLES, extra_variants={"As reported": {"margin": 0.2}})


def test_a_variant_for_all_datasets_need_apply_to_one_only():
    simulated, journey = map(Variants, sources(variants={"Pools": {"store_pools": 3}}))
    assert list(simulated.obstacles) == ["Pools"] and list(journey.batches()) == ["store_pools-1"]


def test_the_questions_are_the_ban_the_merger_and_the_users_scenarios_with_those_they_refer_to():
    asked = questions(sources(**TABLES, extra_scenarios={"mine": {"same_sugar_as": "sugar_tax"}})[0])
    assert list(asked["scenarios"]) == ["linear", "sugar_tax", "merger", "mine"]
    assert list(asked["conclusions"]) == ["linear", "merger", "mine"]
    assert asked["conclusions"]["merger"] == ["price_percent"]
