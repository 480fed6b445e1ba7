import numpy as np
import pandas as pd
import pytest

from bundledemand import InputError
from bundledemand.core.flow import Flow
from bundledemand.core.notices import listening
from bundledemand.markets.groups import Grouping
from bundledemand.markets.trips import market_trips
from bundledemand.running.settings import Settings
from support import ROOT

INCOMES = ["low:0-49", "high:50+"]
CROSSED = {"past_litres": ["light:0-0.99", "heavy:1+"], "income": INCOMES}


def panel(unknown_share, households=200, weeks=6):
    """Weekly trips, half of which buy one or two packs of 1.5 litres. The first households' income is unknown."""
    rng = np.random.default_rng(1)
    income = rng.choice([20.0, 49, 50, 90], households)
    income[: round(unknown_share * households)] = np.nan
    trips = pd.MultiIndex.from_product([range(households), range(1, weeks + 1)], names=["household", "week"])
    trips = trips.to_frame(index=False).rename_axis("trip").reset_index()
    trips = trips.assign(store="s", income=income[trips["household"]])
    lines = trips[["trip"]].sample(frac=0.5, random_state=2).assign(product="a", litres=1.5, dollars=1.0)
    return trips, lines.assign(packs=rng.integers(1, 3, len(lines)))


def grouped(trips, lines, **changes):
    settings = {"households": "all", "groups": INCOMES, "group_by": "income", "period_weeks": 1} | changes
    flow = Flow("trips")
    with listening() as notices:
        chosen = market_trips(trips, lines, settings, flow).frame()
    return chosen.set_index("trip")["group"].sort_index(), flow.frame().set_index("reason"), notices


def test_two_traits_are_crossed_as_a_loop_over_trips_finds():
    trips, lines = panel(unknown_share=0.4)
    litres = (lines["litres"] * lines["packs"]).set_axis(lines["trip"]).to_dict()
    expected = {}
    earlier = {}
    for trip in trips.itertuples():
        history = earlier.setdefault(trip.household, [])
        if not history or np.isnan(trip.income):
            expected[trip.trip] = "unknown"
        else:
            expected[trip.trip] = (
                f"{'low' if trip.income < 50 else 'high'}/{'light' if np.mean(history) < 1 else 'heavy'}"
            )
        history.append(litres.get(trip.trip, 0))

    shuffled = trips.sample(frac=1, random_state=3)
    groups, flow, notices = grouped(shuffled, lines, groups=CROSSED)
    assert groups.to_dict() == expected
    assert groups.nunique() == 5
    counted = flow.loc["income or past_litres is unknown; these form the group unknown"]
    assert counted["flagged"] == (groups == "unknown").sum()
    assert flow["dropped"].sum() == 0
    assert notices == []


@pytest.mark.parametrize(
    ("share", "rule", "is_kept"),
    [(0.5, "auto", True), (0.5, "drop", False), (0.01, "auto", False), (0.01, "group", True)],
)
def test_unknown_incomes_form_a_group_unless_they_are_few_or_dropped(share, rule, is_kept):
    trips, lines = panel(share)
    unknown = trips["income"].isna()
    groups, flow, notices = grouped(trips, lines, unknown_traits=rule)
    assert list(groups.index[groups != "unknown"]) == list(trips["trip"][~unknown])
    assert (groups == "unknown").sum() == (unknown.sum() if is_kept else 0)
    assert flow["dropped"].sum() == (0 if is_kept else unknown.sum())
    assert ["unknown_traits=group" in notice for notice in notices] == ([True] if rule == "drop" else [])


def test_a_known_value_outside_the_ranges_is_in_no_group_whatever_else_is_unknown():
    rows = pd.DataFrame({"income": [10, 60, 60, np.nan, 10], "children": [1, 1, np.nan, 0, np.nan]})
    grouping = Grouping({"children": ["none:0", "some:1+"], "income": ["low:0-49"]}, "household_size")
    assert grouping.of(rows).fillna("").tolist() == ["low/some", "", "", "unknown", "unknown"]


def test_a_trait_that_is_never_known_is_refused():
    with pytest.raises(InputError, match="No trip has a known income"):
        grouped(*panel(unknown_share=1))
    with pytest.raises(InputError, match="No trip has a known income or past_litres"):
        grouped(*panel(unknown_share=1), groups=CROSSED)


@pytest.mark.parametrize(
    ("groups", "message"),
    [
        ({"incme": INCOMES}, "groups.* cannot be 'incme'. Did you mean 'income'"),
        ({"income": ["low", "high"]}, "cannot read 'low'"),
        ({}, "no range is given"),
        ("low:0-1.2.3,high:5+", "cannot read 'low:0-1.2.3'"),
        ("low:49-0,high:50+", "ends before it starts"),
    ],
)
def test_groups_that_cannot_be_read_are_refused_among_the_settings(groups, message):
    with pytest.raises(InputError, match=message):
        Settings(ROOT / "config", {"groups": groups})


def test_only_the_papers_own_groups_drop_unknown_households():
    def rule(**changes):
        return Settings(ROOT / "config", changes).of("synthetic", "unknown_traits")

    assert rule() == rule(groups="single:1,multi:2+") == "drop"
    assert rule(groups=CROSSED) == rule(groups=INCOMES, group_by="income") == "auto"
