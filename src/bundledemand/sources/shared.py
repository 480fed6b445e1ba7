"""The names, measures and tables that several sources share."""

from typing import NamedTuple

import pandas as pd

# The one product, and its producer, that stands for all the small brands.
OTHERS = "Others"
LITRES_PER_OUNCE = 0.0295735295625
GOODS_LINE = ["household", "week", "good", "product", "servings"]


class Trait(NamedTuple):
    """A household's trait in a panel's files: the `column` that holds it, and the `meaning` of each code there."""

    column: str
    meaning: dict[int, int]


class GoodsTables(NamedTuple):
    """What a source gives Sun's model.

    Attributes:
        visits: A row for each trip.
        lines: The purchases, with the columns `GOODS_LINE`.
        sales: Servings and dollars by store, city, week, good and product.
    """

    visits: pd.DataFrame
    lines: pd.DataFrame
    sales: pd.DataFrame


def category_products(items: pd.DataFrame) -> pd.DataFrame:
    """The products of a category that is sold by weight, from the table of its barcodes."""
    return items.drop(columns=["item", "pounds"]).drop_duplicates("product")


def goods_sales(rows: pd.DataFrame) -> pd.DataFrame:
    """The servings and dollars of `rows`, totalled as in `GoodsTables.sales`."""
    keys = ["store", "city", "week", "good", "product"]
    return rows.groupby(keys, as_index=False, observed=True)[["servings", "dollars"]].sum()
