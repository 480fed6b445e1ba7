"""Each table that a user supplies, saved as people save it, gives the numbers of the clean file."""

import numpy as np
import pandas as pd
import pytest

from bundledemand import InputError, MarketTables, Panel, ProductShares
from bundledemand.core.flow import Flow
from bundledemand.markets.sugar import with_sugar
from bundledemand.markets.tables import TABLES
from bundledemand.reading.config import read_config
from bundledemand.reading.dates import read_dates
from bundledemand.reading.files import table_files
from bundledemand.reading.tables import Columns, read_table
from bundledemand.sources.own.receipts import read_receipts

NAMES = ["007", "Café + lait", "NA", "R&D *50%"]


def market_tables(rng):
    grid = pd.DataFrame({"market": ["01", "1"]}).merge(pd.DataFrame({"product": NAMES}), how="cross")
    bundles = [f"{name}*1" for name in NAMES] + [f"{NAMES[1]}*1+{NAMES[3]}*1"]
    return {
        "products": pd.DataFrame({"product": NAMES, "producer": list("PPQQ"), "sugar_oz": [3.7, 0, 1.25, 2]}),
        "markets": pd.DataFrame(
            {"market": ["01", "1"], "store": "s", "period": ["1", "2"], "group": "g", "trips": 2e3}
        ),
        "purchases": pd.DataFrame({"market": "01", "group": "g", "bundle": bundles, "trips": rng.uniform(1, 90, 5)}),
        "prices": grid.assign(units=1, price=rng.uniform(1, 3, 8)),
        "instruments": grid.assign(z1=rng.normal(size=8), z2=rng.normal(size=8)),
    }


def scanner_tables(rng):
    dates = ["2024-01-02", "2024-01-30", "2024-03-01", "2024-12-05"]
    listed = pd.DataFrame({"store": "NA", "date": dates, "product": NAMES})
    return {
        "products": pd.DataFrame({"product": NAMES, "producer": list("PPQQ")}),
        "trips": pd.DataFrame({"trip": ["07", "7", "8", "9"], "store": "NA", "date": dates, "household": "001"}),
        "lines": pd.DataFrame({"trip": "07", "product": NAMES, "packs": 2, "litres": 0.5, "dollars": rng.random(4)}),
        "shelf": listed.assign(size=0.5, price=rng.uniform(1, 3, 4), display=[0, 1, 1, 0]),
        "prices": listed.assign(units=1, price=rng.uniform(1, 3, 4)),
        "instruments": listed.assign(cost=rng.random(4)),
    }


def share_tables(rng):
    rows = market_tables(rng)["prices"].drop(columns="units").assign(category="c", producer="P")
    return {
        "shares": rows.assign(share=rng.uniform(0.01, 0.1, 8), fibre=rng.random(8), instrument_1=rng.random(8)),
        "demographics": pd.DataFrame({"weight": [0.25, 0.75], "income": [1200.5, 30]}),
        "bundles": pd.DataFrame({"bundle": ["007*1+NA*1"]}),
    }


def panel_tables(rng):
    rows = pd.DataFrame({"household": NAMES * 2, "period": ["9"] * 4 + ["10"] * 4})
    goods = {f"buys_{good}": rng.integers(0, 2, 8) for good in ("thé", "milk")}
    return {"panel": rows.assign(**goods, price_thé=rng.random(8), price_milk=rng.random(8))}


def read_markets(folder):
    tables = MarketTables.read(folder)
    return [getattr(tables, name) for name in TABLES]


def read_scanner(folder):
    return read_receipts(folder, Flow("source"), ["display"])


def read_shares(folder):
    tables = ProductShares.read(folder)
    return [tables.shares, tables.demographics, tables.bundles]


KINDS = {
    "markets": (market_tables, read_markets),
    "scanner": (scanner_tables, read_scanner),
    "shares": (share_tables, read_shares),
    "panel": (panel_tables, lambda folder: [Panel.read(folder).table]),
    "sugar": (
        lambda rng: {"sugar": pd.DataFrame({"product": NAMES, "sugar_oz_per_litre": rng.random(4)})},
        lambda folder: [with_sugar(pd.DataFrame({"product": NAMES}), *table_files(folder, "sugar"))],
    ),
}


def text(suffix=".csv", encoding="utf-8", change=lambda content: content, **options):
    return lambda table, stem: stem.with_suffix(suffix).write_bytes(
        change(table.to_csv(**{"index": False} | options)).encode(encoding)
    )


WAYS = {
    "tsv": text(".tsv", sep="\t"),
    "parquet": lambda table, stem: table.to_parquet(stem.with_suffix(".parquet")),
    "stata": lambda table, stem: table.to_stata(stem.with_suffix(".dta"), write_index=False, version=118),
    "xlsx": lambda table, stem: table.to_excel(stem.with_suffix(".xlsx"), index=False, startrow=2, startcol=1),
    "gzip": lambda table, stem: table.to_csv(f"{stem}.csv.gz", index=False),
    "zip": lambda table, stem: table.to_csv(f"{stem}.zip", index=False, sep="\t"),
    "byte-order mark": text(encoding="utf-8-sig", lineterminator="\r\n"),
    "utf-16": text(".txt", "utf-16", sep="\t"),
    "windows-1252": text(encoding="cp1252"),
    "decimal commas": text(sep=";", decimal=","),
    "headers": lambda table, stem: text(".CSV")(table.rename(columns=lambda name: f" {name.upper()} "), stem),
    "title": text(change=lambda content: "Exported from our database\n\n" + content),
    "empty rows": text(change=lambda content: content.replace("\n", "\n\n,\n")),
    "row order": lambda table, stem: text()(table[::-1], stem),
    "row numbers": text(index=True),
}


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.long
def test_an_ordinary_file_reads_like_the_clean_one(tmp_path, kind, way):
    make, read = KINDS[kind]
    for folder, save in (("clean", text()), ("Jo's files", WAYS[way])):
        (tmp_path / folder).mkdir()
        for name, table in make(np.random.default_rng(0)).items():
            save(table.round(9), tmp_path / folder / name)
    for clean, saved in zip(read(tmp_path / "clean"), read(tmp_path / "Jo's files"), strict=True):
        pd.testing.assert_frame_equal(saved.reset_index(drop=True), clean.reset_index(drop=True), check_exact=True)


def test_identifiers_stay_as_typed(tmp_path):
    tables = market_tables(np.random.default_rng(0))
    for name, table in tables.items():
        text()(table, tmp_path / name)
    read = MarketTables.read(tmp_path)
    assert list(read.product_names) == NAMES and list(read.market_names) == ["01", "1"]
    assert list(read.contents.product) == [0, 1, 1, 3, 2, 3]
    assert list(read.prices["price"]) == list(tables["prices"]["price"])


@pytest.mark.parametrize(
    "spelling", ["%Y/%m/%d", "%d.%m.%Y", "%m/%d/%Y", "%m/%d/%y", "%d%b%Y", "%B %d, %Y", "%Y%m%d", "%Y-%m-%dT14:05:00Z"]
)
def test_date_spellings(spelling):
    dates = pd.Series(pd.to_datetime(["2024-01-02", "2024-01-30"]))
    assert list(read_dates(dates.dt.strftime(spelling), "trips.csv")) == list(dates)


def test_spreadsheet_day_numbers():
    assert read_dates(pd.Series(["45292"]), "trips.xlsx").item() == pd.Timestamp("2024-01-01")


@pytest.mark.parametrize(
    ("dates", "message"),
    [(["01/02/2024", "03/04/2024"], "whether the day or the month"), (["2024-01-02", "soon"], "row 1: date is 'soon'")],
)
def test_unclear_dates_are_refused(dates, message):
    with pytest.raises(InputError, match=message):
        read_dates(pd.Series(dates, name="date"), "trips.csv")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('product,price\na,"1,234"\n', "row 2: price is '1,234', which may have a decimal mark or a thousands"),
        ("product;price\na;1.234\n", "decimal mark or a thousands"),
        ("product;price\na;1.5\nb;1,5\n", "mixes decimal marks"),
        ("product,price\na,1,5\n", "row 2: '5' is in column 3, which has no header"),
        ("product,price,Price\na,1,2\n", "two columns are named 'price'"),
        ('product,price\n"a,1\nb,2\n', "row 2: a quotation mark"),
        ("", "it is empty"),
    ],
)
def test_an_ambiguous_file_is_refused_with_the_cause(tmp_path, content, message):
    (tmp_path / "prices.csv").write_text(content)
    with pytest.raises(InputError, match=message):
        read_table(tmp_path / "prices.csv", Columns(["product"], ["price"]))


def test_mixed_encodings_are_refused(tmp_path):
    (tmp_path / "products.csv").write_bytes("product\nthé\n".encode() + "café\n".encode("cp1252"))
    with pytest.raises(InputError, match="line 3: not text in one known encoding"):
        read_table(tmp_path / "products.csv", Columns(["product"]))


@pytest.mark.parametrize("suffix", [".parquet", ".dta", ".xlsx"])
def test_a_damaged_binary_file_is_refused(tmp_path, suffix):
    (tmp_path / f"prices{suffix}").write_text("product,price\n")
    with pytest.raises(InputError, match=f"cannot be read as a {suffix} file"):
        read_table(tmp_path / f"prices{suffix}", Columns(["product"]))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_config_in_any_encoding(tmp_path, encoding):
    (tmp_path / "c.yaml").write_bytes("data_dir: données\r\nseed: 3\r\n".encode(encoding))
    assert read_config(tmp_path / "c.yaml") == {"data_dir": "données", "seed": 3}


@pytest.mark.parametrize(
    ("content", "message"),
    [("seed: 1\nseed: 2\n", "line 2: 'seed' is given twice"), ("seed: 1\n\tscale: paper\n", "line 2"), ("a=1", "key:")],
)
def test_a_malformed_config_is_refused(tmp_path, content, message):
    (tmp_path / "c.yaml").write_text(content)
    with pytest.raises(InputError, match=message):
        read_config(tmp_path / "c.yaml")


def test_statas_labels_never_replace_numbers(tmp_path):
    table = pd.DataFrame({"store": [1, 2], "product": [1, 2], "size": [1, 2], "income": [1, 2], "kind": [1, 2]})
    labels = {
        "store": {1: "Main", 2: "Main"},
        "product": {1: "cola", 2: "lemon"},
        "size": {1: "500", 2: "1500"},
        "income": {1: "low", 2: "high"},
        "kind": {1: "plain", 2: "sweet"},
    }
    table.to_stata(tmp_path / "t.dta", write_index=False, value_labels=labels)
    read = read_table(tmp_path / "t.dta", Columns(["store", "product"], ["size"], levels="kind|size"))
    assert read.values.tolist() == [[1, "cola", 1, 1, "plain"], [2, "lemon", 2, 2, "sweet"]]


@pytest.mark.parametrize("names", [['"big', "b", "c"], ['"big', "b", 'c 12"'], ['12" pizza', 'a "b" c', '"']])
def test_a_lone_quotation_mark_between_tabs_is_text(tmp_path, names):
    (tmp_path / "t.tsv").write_text("product\tprice\n" + "".join(f"{name}\t1\n" for name in names))
    assert list(read_table(tmp_path / "t.tsv", Columns(["product"], ["price"]))["product"]) == names


@pytest.mark.parametrize("header", [True, False])
def test_a_table_continued_on_another_sheet_is_refused(tmp_path, header):
    table = pd.DataFrame({"product": NAMES, "price": [1.5, 2, 3, 4]})
    with pd.ExcelWriter(tmp_path / "t.xlsx") as book:
        table.to_excel(book, sheet_name="first", index=False)
        table.to_excel(book, sheet_name="second", index=False, header=header)
    with pytest.raises(InputError, match="second"):
        read_table(tmp_path / "t.xlsx", Columns(["product"], ["price"]))


def test_compressed_text_has_a_limit_and_must_be_whole(tmp_path, monkeypatch):
    path = tmp_path / "t.csv.gz"
    pd.DataFrame({"product": range(1000)}).to_csv(path, index=False)
    with monkeypatch.context() as patch, pytest.raises(InputError, match="exceeds the limit"):
        patch.setattr("bundledemand.reading.files.MOST_UNPACKED_BYTES", 1000)
        read_table(path, Columns(["product"]))
    path.write_bytes(path.read_bytes()[:-20])
    with pytest.raises(InputError, match="cut short"):
        read_table(path, Columns(["product"]))
