import pandas as pd
import pytest

from bundledemand.core.flow import Flow
from bundledemand.markets.baskets import basket_prices, city_instruments, household_weeks

VISITS = pd.DataFrame(
    [
        (1, 1, "s", "HOME"),
        (1, 1, "t", "HOME"),
        (1, 1, "t", "HOME"),
        (1, 2, "s", "HOME"),
        (2, 1, "s", "AWAY"),
        (3, 1, "s", "HOME"),
    ],
    columns=["household", "week", "store", "city"],
).assign(site=lambda rows: rows["store"], income=20.0)
LINES = pd.DataFrame(
    [(1, 1, "g", 0, 3.0), (1, 1, "g", 1, 1.0), (2, 1, "h", 0, 1.0)],
    columns=["household", "week", "good", "product", "servings"],
)
SALES = pd.DataFrame(
    [
        ("s", "HOME", 1, 0, 2),
        ("s", "HOME", 1, 1, 6),
        ("t", "HOME", 1, 0, 1),
        ("t", "HOME", 1, 1, 5),
        ("s", "HOME", 2, 1, 7),
        ("u", "FAR", 1, 0, 4),
        ("u", "FAR", 1, 1, 8),
    ],
    columns=["store", "city", "week", "product", "dollars"],
).assign(good="g", servings=1.0)


@pytest.fixture
def weeks():
    return household_weeks(VISITS, LINES, ["g", "h"], ["HOME", "AWAY"], Flow("choices"))


def test_weeks_of_households_that_buy(weeks):
    columns = ["household", "week", "trips", "instrument stores", "city", "buys_g", "buys_h"]
    assert weeks[columns].values.tolist() == [[1, 1, 3, 2, 1, 1, 0], [1, 2, 1, 1, 1, 0, 0], [2, 1, 1, 1, 0, 0, 1]]


def test_the_price_is_the_cheapest_visit_for_the_own_basket_or_else_everyones(weeks):
    assert list(basket_prices(weeks, VISITS, LINES, SALES, "g", Flow("choices"))) == [2, 7, 3]


def test_instruments_are_everyones_basket_in_the_cities_around(weeks):
    columns = city_instruments(weeks, LINES, SALES, "g", {"HOME": ["FAR"], "AWAY": []}, Flow("choices"))
    assert {name: list(values) for name, values in columns.items()} == {"instrument Far_g": [5, 5, 0]}
