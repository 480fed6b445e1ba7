"""Notices from reading and building stay with the tables."""

import pandas as pd
import pytest

from bundledemand import MarketTables, Panel, ProductShares, markets_from_receipts
from bundledemand.core.flow import MUCH_LOST, Flow
from bundledemand.markets.pipeline import build_markets
from bundledemand.markets.prices import pack_totals
from bundledemand.sources.own.receipts import read_receipts
from support import RECEIPT_SETTINGS, receipts_case

SHARES = pd.DataFrame(
    {"market": "m", "product": ["café", "tea"], "category": "drinks", "producer": "P", "share": 0.1, "price": 2.0}
)
CHOICES = pd.DataFrame({"household": ["Zoé", "Al"], "period": 1, "buys_a": 1, "price_a": 1, "buys_b": 0, "price_b": 2})


def stored(tables):
    return [notice.stored() for notice in tables.warnings]


@pytest.fixture(scope="module")
def troubled(tmp_path_factory):
    """Receipts with a second sheet, times in UTC, a file in Windows-1252, and many lines without a price."""
    folder = receipts_case("receipts", tmp_path_factory.mktemp("receipts"))
    tables = {}
    for path in list(folder.glob("*.csv*")):
        tables[path.name.partition(".")[0]] = pd.read_csv(path)
        path.unlink()
    with pd.ExcelWriter(folder / "products.xlsx") as book:
        tables["products"].to_excel(book, index=False)
        pd.DataFrame({"note": ["from the till"]}).to_excel(book, sheet_name="notes", index=False)
    trips = tables["trips"].assign(date=tables["trips"]["date"] + "T10:30:00Z", note="café")
    trips.to_csv(folder / "trips.csv", index=False, encoding="cp1252")
    tables["lines"].loc[:49, "dollars"] = None
    tables["lines"].to_csv(folder / "lines.csv", index=False)
    return folder


@pytest.fixture(scope="module")
def markets(troubled):
    return markets_from_receipts(troubled)


def test_markets_list_what_was_told_in_reading_and_building(markets):
    assert [notice.code for notice in markets.warnings] == ["not_read", "guessed_encoding", "utc_times", "much_lost"]


def test_no_notice_holds_a_path(markets, troubled):
    assert not any(troubled.name + "/" in notice or str(troubled.parent) in notice for notice in markets.warnings)


def test_building_alone_lists_its_own_notices(troubled, tmp_path):
    receipts = read_receipts(troubled, Flow("source"))
    packs = pack_totals(receipts.sales, 1, 4)
    built = build_markets(receipts.trips, receipts.lines, packs, RECEIPT_SETTINGS, False, scratch=tmp_path)
    assert [notice.code for notice in built.warnings] == ["much_lost"]


def test_markets_keep_their_warnings(markets, tmp_path):
    markets.only(markets.market_names != markets.market_names[0]).write(tmp_path)
    assert stored(MarketTables.read(tmp_path)) == stored(markets)


@pytest.mark.parametrize(("kind", "name", "table"), [(ProductShares, "shares", SHARES), (Panel, "panel", CHOICES)])
def test_shares_and_panels_keep_their_warnings(tmp_path, kind, name, table):
    assert kind(table).warnings == []
    given = kind(table, warnings=[MUCH_LOST("Much is lost.")])
    given.write(tmp_path / "given")
    assert stored(kind.read(tmp_path / "given")) == stored(given) != []

    table.to_csv(tmp_path / f"{name}.csv", index=False, encoding="cp1252")
    assert [notice.code for notice in kind.read(tmp_path).warnings] == ["guessed_encoding"]
