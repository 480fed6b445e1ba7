"""What a user's folder holds, as far as its names and headers tell before any job runs."""

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from bundledemand.core.errors import InputError
from bundledemand.reading.files import NOT_READ, table_files, table_name
from bundledemand.reading.text import column_name
from bundledemand.sources.search import Survey

# The first table of each kind shows that it is there.
KINDS = {
    "market_tables": ["purchases", "products", "markets", "prices", "instruments"],
    "lines": ["lines", "products", "trips", "shelf", "prices", "instruments"],
    "product_shares": ["shares", "demographics", "bundles", "joint"],
    "panel": ["panel"],
}
BESIDE_LINES = {"shelf": "shelf_prices", "prices": "given_prices", "instruments": "given_instruments"}


def survey(folder: str, settings: Mapping[str, Any]) -> Survey:
    """A folder without any known table is taken for the first kind, whose reader then says what is missing."""
    found = {table_name(path) for path in table_files(folder)}
    kinds = {kind for kind, tables in KINDS.items() if tables[0] in found} or {"market_tables"}
    kinds -= {"lines"} if "market_tables" in kinds else set()
    files = {kind: [str(path) for path in table_files(folder) if table_name(path) in KINDS[kind]] for kind in kinds}

    read = {*(path for paths in files.values() for path in paths), settings["sugar_table"]}
    known = {name for tables in KINDS.values() for name in tables}
    unread = [
        path.name
        for path in sorted(Path(folder).glob("*.*"))
        if str(path) not in read and (table_name(path) or path.stem.lower() in known)
    ]
    warning = f"Not read: {', '.join(unread)} in data_dir. docs/data.md lists the tables that are, and their formats."
    result = Survey(kinds, {}, files, [NOT_READ(warning)] if unread else [])
    result.supplies.update(["joint"] * ("product_shares" in kinds and "joint" in found))
    if "lines" in kinds:
        result.supplies.update(supply for name, supply in BESIDE_LINES.items() if name in found)
        result.defaults.update({"instruments": []} if "instruments" in found else {})
        # The job that reads the tables reports what is wrong with them.
        with suppress(InputError, IndexError):
            _look_inside(folder, column_name(settings["category_column"]), result)
    return result


def _look_inside(folder: str, category: str, result: Survey) -> None:
    # These load pandas, which a run without receipts does not need yet.
    from bundledemand.reading.tables import header_of, read_table
    from bundledemand.sources.own.columns import COLUMNS

    paths = {name: table_files(folder, name)[0] for name in ("products", "trips", "lines")}
    products, trips, lines = (header_of(path, COLUMNS[name]) for name, path in paths.items())
    result.defaults.update({} if {"household_size", "income", "children"} & set(trips) else {"groups": ["all"]})
    result.defaults.update({} if "litres" in lines else {"size_label": "unit of size"})
    result.defaults.update({} if "dollars" in lines else {"money_label": "money"})
    if category in products and read_table(paths["products"], COLUMNS["products"])[category].nunique() > 1:
        result.supplies.update({"receipt_shares"} if "product_shares" not in result.supplies else ())
        result.supplies.update({"receipt_panel"} if "household" in trips and "panel" not in result.supplies else ())
