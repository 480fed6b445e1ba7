import pandas as pd
import pytest

from bundledemand.core.flow import Flow
from bundledemand.sources.complete_journey.baskets import grocery_trips
from bundledemand.sources.complete_journey.promotions import pooled_promotions
from bundledemand.sources.complete_journey.soft_drinks import soft_drink_items

PRODUCTS = pd.DataFrame(
    [
        (1, "FUEL", "GASOLINE-REG UNLEADED", None),
        (2, "SOFT DRINKS", "SFT DRNK 2 LITER BTL CARB INCL", "2 L"),
        (3, "HISPANIC", "HISPANIC CARBONATED BEVERAGES", "1.5 LT"),
        (4, "SOFT DRINKS", "TEA SWEETENED", "20 OZ"),
        (5, None, None, None),
    ],
    columns=["product_id", "product_category", "product_type", "package_size"],
).assign(manufacturer_id=7, brand="National")
TRANSACTIONS = (
    pd.DataFrame(
        [
            (10, 1, 1, "2017-03-07 15:00"),
            (11, 1, 2, "2017-03-07 16:00"),
            (12, 1, 3, "2017-03-08 02:00"),
            (13, 2, 2, "2017-03-07 18:00"),
            (14, 1, 1, "2017-03-08 15:00"),
            (14, 1, 5, "2017-03-08 15:00"),
        ],
        columns=["basket_id", "store_id", "product_id", "transaction_timestamp"],
    )
    .assign(household_id=1, week=11, quantity=1, sales_value=1.5)
    .astype({"transaction_timestamp": "datetime64[s]"})
)


def test_fuel_alone_is_no_trip_and_an_evenings_second_basket_joins_the_first():
    flow = Flow("source")
    assert grocery_trips(TRANSACTIONS, PRODUCTS, flow)["basket_id"].tolist() == [11, 11, 13, 14, 14]
    assert flow.frame()[["before", "after"]].to_numpy().tolist() == [[5, 4], [4, 3]]


def test_sodas_are_found_outside_their_category():
    items = soft_drink_items(PRODUCTS, TRANSACTIONS, Flow("source"))
    assert items.set_index("item")["litres"].to_dict() == pytest.approx({2: 2.0, 3: 1.5})


def test_promotions_are_weighted_by_the_whole_years_packs_and_trips():
    trips = pd.DataFrame({"store": "pool", "site": [1, 1, 1, 2], "week": [1, 1, 2, 2]})
    lines = pd.DataFrame({"item": [1, 2], "product": "a", "litres": 2.0, "packs": [1, 4]})
    promotions = pd.DataFrame({"item": 2, "site": [1, 2], "week": 1, "mailer": True, "display": [False, True]})
    found = pooled_promotions(promotions, trips, lines)
    assert found["mailer"].tolist() == pytest.approx([0.8, 0]) and found["display"].tolist() == pytest.approx([0.2, 0])
