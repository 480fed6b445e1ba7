"""A file that is streamed gives the receipts, or the messages, that it gives when it is read whole."""

import gzip

import pandas as pd
import pytest

from bundledemand import InputError
from bundledemand.core import engine
from bundledemand.reading import streaming
from support import save_tables
from till import assert_same, clean_tables, read, with_cell

pytestmark = pytest.mark.slow

CLEAN = clean_tables()
TRIPS = CLEAN["trips"]
# The wild price gives a notice, which shows how rows are numbered.
LINES = with_cell(CLEAN["lines"], 500, "spend", 294.0).astype({"spend": float}).assign(note="café")


def text(table=LINES, encoding="utf-8", change=lambda content: content, **options):
    return change(table.to_csv(**{"index": False} | options)).encode(encoding)


FILES = {
    "plain": ("lines.csv", text()),
    "gzip and tabs": ("lines.tsv.gz", gzip.compress(text(sep="\t", quoting=1))),
    "utf-16": ("lines.txt", text(encoding="utf-16", lineterminator="\r\n")),
    "windows-1252 and decimal commas": ("lines.csv", text(encoding="cp1252", sep=";", decimal=",")),
    "title and empty rows": ("lines.csv", text(change=lambda rows: "Export\n\n" + rows.replace("\n", "\n\n,\n", 300))),
    "row numbers": ("lines.csv", text(index=True, encoding="utf-8-sig")),
    "a line break in a cell": ("lines.csv", text(with_cell(LINES, 9, "note", "two\nlines"))),
    "a late float and a currency": (
        "lines.csv",
        text(with_cell(with_cell(LINES, 550, "trip", "7.0"), 9, "spend", "$2")),
    ),
    "parquet": ("lines.parquet", LINES.astype({"spend": "float32", "trip": float}).to_parquet()),
    "times": ("trips.csv", text(TRIPS.assign(date=TRIPS["date"] + pd.to_timedelta(TRIPS["trip"] * 57, "s")))),
    "zoned times": ("trips.parquet", TRIPS.assign(date=TRIPS["date"].dt.tz_localize("Asia/Kolkata")).to_parquet()),
    "a failed lookup": ("trips.csv", text(with_cell(TRIPS, 700, "store", "#REF!"))),
}
FAULTY = {
    "words": text(LINES.assign(packs=["one", 1] * (len(LINES) // 2) + [1] * (len(LINES) % 2))),
    "unknown names": text(with_cell(with_cell(LINES, 300, "product", "ales"), 400, "trip", "")),
    "two decimal marks": text(with_cell(LINES, 300, "spend", "1,5")),
    "no column": text(LINES.drop(columns="packs")),
}


def stream_all(monkeypatch):
    """Every file is streamed in small blocks, and none may be read whole instead."""
    monkeypatch.setattr(streaming, "LARGE", 0)
    monkeypatch.setattr(streaming, "LARGEST_READ_WHOLE", 0)
    monkeypatch.setattr(engine, "BATCH", 200)


def folder_with(folder, file, content):
    save_tables({name: table for name, table in CLEAN.items() if not file.startswith(name)}, folder)
    (folder / file).write_bytes(content)
    return folder


def refusal(folder):
    with pytest.raises(InputError) as error:
        read(folder)
    return str(error.value)


@pytest.mark.parametrize("way", FILES)
@pytest.mark.long
def test_receipts_and_notices_are_the_same(tmp_path, monkeypatch, way):
    whole, told = read(folder_with(tmp_path, *FILES[way]))
    stream_all(monkeypatch)
    streamed, told_in_streaming = read(tmp_path)
    assert_same(streamed, whole)
    assert told_in_streaming == told


@pytest.mark.parametrize("fault", FAULTY)
def test_refusals_are_the_same(tmp_path, monkeypatch, fault):
    whole = refusal(folder_with(tmp_path, "lines.csv", FAULTY[fault]))
    stream_all(monkeypatch)
    assert refusal(tmp_path) == whole


def test_a_row_that_is_too_long_is_named(tmp_path, monkeypatch):
    rows = text().split(b"\n")
    rows[399] += b",more"
    folder_with(tmp_path, "lines.csv", b"\n".join(rows))
    monkeypatch.setattr(streaming, "LARGE", 0)
    assert refusal(tmp_path).startswith("lines.csv, row 400: 'more' is in column 7")
    stream_all(monkeypatch)
    assert refusal(tmp_path).startswith("lines.csv, row 400: the cells do not fit")


@pytest.mark.parametrize("way", ["times", "zoned times"])
def test_too_many_rows_are_refused(tmp_path, monkeypatch, way):
    stream_all(monkeypatch)
    monkeypatch.setattr(streaming, "MOST_ROWS", 1000)
    assert "more than 1,000 rows, which is the limit" in refusal(folder_with(tmp_path, *FILES[way]))
