"""A user's table of added sugar."""

from pathlib import Path

import pandas as pd

from bundledemand.core.errors import Problems, suggestion
from bundledemand.core.whole_files import PathLike
from bundledemand.reading.columns import has_columns, require_once, require_that, typed
from bundledemand.reading.tables import Columns, read_table

SUGAR = Columns(["product"], ["sugar_oz_per_litre"])


def with_sugar(products: pd.DataFrame, path: PathLike) -> pd.DataFrame:
    """`products` with the column sugar_oz_per_litre of the table at `path`, which must cover them all."""
    file = Path(path).name
    problems = Problems()
    sugar = read_table(path, SUGAR)
    has_columns(sugar, file, problems, SUGAR.known)
    problems.raise_if_any()
    sugar = typed(sugar, file, problems, SUGAR.names, SUGAR.numbers)
    require_that(sugar["sugar_oz_per_litre"] >= 0, sugar["sugar_oz_per_litre"], "zero or more", file, problems)
    require_once(sugar["product"], file, problems)
    problems.add_each(
        sorted(set(products["product"]) - set(sugar["product"])),
        lambda name: f"{file}: no row for product '{name}'. {suggestion(name, sugar['product'])}",
    )
    problems.raise_if_any()
    sugar_of = sugar.set_index("product")["sugar_oz_per_litre"]
    return products.assign(sugar_oz_per_litre=products["product"].map(sugar_of))
