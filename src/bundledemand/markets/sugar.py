"""A user's table of added sugar."""

from pathlib import Path

import pandas as pd

from bundledemand.core.errors import Problems, suggestion
from bundledemand.core.whole_files import PathLike
from bundledemand.reading.columns import has_columns, report_cells, require_that, typed
from bundledemand.reading.tables import Columns, read_table

SUGAR = Columns(["product"], ["sugar_oz_per_litre"])


def with_sugar(products: pd.DataFrame, path: PathLike) -> pd.DataFrame:
    """`products` with the column sugar_oz_per_litre of the table at `path`, which must cover them all."""
    file = Path(path).name
    problems = Problems()
    sugar = read_table(path, SUGAR)
    has_columns(sugar, file, problems, SUGAR.known)
    problems.raise_if_any()
    sugar = typed(sugar, file, problems, SUGAR.names, optional_numbers=SUGAR.numbers)
    require_that(sugar["sugar_oz_per_litre"] >= 0, sugar["sugar_oz_per_litre"], "zero or more", file, problems)
    sugar = sugar.drop_duplicates(SUGAR.known)
    _require_one_amount(sugar[sugar["product"].isin(products["product"])], file, problems)
    problems.add_each(
        sorted(set(products["product"]) - set(sugar["product"])),
        lambda name: f"{file}: no row for product '{name}'. {suggestion(name, sugar['product'])}",
    )
    problems.raise_if_any()
    sugar_of = sugar.drop_duplicates("product").set_index("product")["sugar_oz_per_litre"]
    return products.assign(sugar_oz_per_litre=products["product"].map(sugar_of))


def _require_one_amount(sugar: pd.DataFrame, file: str, problems: Problems) -> None:
    """Report the products whose amount is missing, as after a failed lookup, or differs between their rows."""
    names = sugar["product"]
    report_cells(
        names[sugar["sugar_oz_per_litre"].isna()],
        lambda name: f"product '{name}' has no number for sugar_oz_per_litre. Fill it in, with 0 if no sugar is added.",
        file,
        problems,
    )
    report_cells(
        names[names.duplicated()],
        lambda name: (
            f"product '{name}' is listed twice, with different amounts. Give it one row, with the mean "
            "over the litres that it sells."
        ),
        file,
        problems,
    )
