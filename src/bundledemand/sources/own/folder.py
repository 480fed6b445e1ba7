"""What a user's folder holds, as far as its names and headers tell before any job runs."""

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from bundledemand.core.errors import InputError
from bundledemand.core.notices import Notice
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
    """What the folder supplies, which files are read for it, and the defaults that suit them.

    A folder without any known table is taken for the first kind, whose reader then says what is missing.
    """
    paths = table_files(folder)
    found = {table_name(path) for path in paths}
    kinds = {kind for kind, tables in KINDS.items() if tables[0] in found} or {"market_tables"}
    if "market_tables" in kinds:
        kinds.discard("lines")
    files = {kind: [str(path) for path in paths if table_name(path) in KINDS[kind]] for kind in kinds}
    read = {settings["sugar_table"]}.union(*files.values())

    result = Survey(supplies=set(kinds), defaults={}, files=files, warnings=_unread(folder, read))
    if "product_shares" in kinds and "joint" in found:
        result.supplies.add("joint")
    if "lines" in kinds:
        result.supplies.update(["pools", "any_category"])
        result.supplies.update(supply for name, supply in BESIDE_LINES.items() if name in found)
        if "instruments" in found:
            result.defaults["instruments"] = []
        # The job that reads the tables reports what is wrong with them.
        with suppress(InputError, IndexError):
            _look_inside(folder, column_name(settings["category_column"]), result)
    return result


def _unread(folder: str, read: set[str]) -> list[Notice]:
    """A notice of the files that look like tables but are not `read`, if there are any."""
    known = {name for tables in KINDS.values() for name in tables}
    unread = [
        path.name
        for path in sorted(Path(folder).glob("*.*"))
        if str(path) not in read and (table_name(path) or path.stem.lower() in known)
    ]
    if not unread:
        return []
    advice = "docs/data.md lists the tables that are, and their formats."
    return [NOT_READ(f"Not read: {', '.join(unread)} in data_dir. {advice}")]


def _look_inside(folder: str, category: str, result: Survey) -> None:
    """Add to `result` what the headers of receipts, and the products' categories, tell."""
    # These load pandas, which a run without receipts does not need yet.
    from bundledemand.reading.streaming import names_in
    from bundledemand.reading.tables import read_table
    from bundledemand.sources.own.columns import COLUMNS, TRAITS

    paths = {name: table_files(folder, name)[0] for name in ("products", "trips", "lines")}
    headers = {name: set(names_in(path, COLUMNS[name])) for name, path in paths.items()}
    if headers["trips"].isdisjoint(TRAITS):
        result.defaults["groups"] = ["all"]
    if "litres" not in headers["lines"]:
        result.defaults["size_label"] = "unit of size"
    if "dollars" not in headers["lines"]:
        result.defaults["money_label"] = "money"

    if category not in headers["products"]:
        return
    products = read_table(paths["products"], COLUMNS["products"])
    if products[category].nunique() > 1:
        if "product_shares" not in result.supplies:
            result.supplies.add("receipt_shares")
        if "household" in headers["trips"] and "panel" not in result.supplies:
            result.supplies.add("receipt_panel")
