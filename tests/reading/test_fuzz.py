"""Whatever they are given, the readers raise nothing but InputError."""

from contextlib import suppress

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bundledemand as bd
from bundledemand.complements import terms
from bundledemand.core.errors import Problems
from bundledemand.markets.catalogue import parse_bundles
from bundledemand.reading.columns import typed
from bundledemand.reading.dates import read_dates
from bundledemand.reading.files import PACKED, SUFFIXES
from bundledemand.reading.numbers import with_plain_numbers
from bundledemand.reading.tables import Columns, read_table

pytestmark = pytest.mark.slow


def made_of(*parts):
    return st.lists(st.sampled_from(parts) | st.text(max_size=1), max_size=9).map("".join)


DIGITS = ["0", "1", "12", "31", "2024", "99999", "9" * 30, "٣"]
TEXT = made_of("a,b", "a\tb", "a", "b", ",", ";", "\t", "|", '"', "\n", "\r", "\0", "\ufeff", "1.5", "1,5", " ")
SHARES = bd.ProductShares(
    pd.DataFrame(
        {"market": "m", "product": ["a", "b"], "category": "c", "producer": "p", "share": 0.1, "price": 1.0}
    ).assign(x=[1, None], kind=["u", None])
)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("fuzz")


@given(
    TEXT.flatmap(
        lambda text: st.sampled_from(["utf-8", "utf-16", "latin-1"]).map(lambda code: text.encode(code, "ignore"))
    )
    | st.binary(max_size=40),
    st.sampled_from([".csv"] * 8 + [*SUFFIXES, *PACKED]),
)
def test_files(folder, data, suffix):
    (folder / f"t{suffix}").write_bytes(data)
    with suppress(bd.InputError):
        assert read_table(folder / f"t{suffix}", Columns(["a"], ["b"])).columns.is_unique


@given(
    st.lists(made_of(*DIGITS, ".", ",", "-", "−", "+", "e", "E", " ", "'", "inf", "_", "0x"), min_size=1, max_size=3)
)
def test_numbers(cells):
    with suppress(bd.InputError):
        plain = with_plain_numbers(pd.DataFrame({"x": cells}, dtype="str"), "t.csv", True)
        assert typed(plain, "t.csv", Problems(), numbers=["x"])["x"].dtype == float


@given(st.lists(made_of(*DIGITS, "-", "/", ".", " ", "T", "10:30", "Z", "jan", "now", "00000"), min_size=1, max_size=3))
def test_dates(cells):
    with suppress(bd.InputError):
        assert read_dates(pd.Series(cells, name="date", dtype="str"), "t.csv").notna().all()


@given(st.lists(made_of(*DIGITS, "a", "b", "*", "+", " ", "\n"), min_size=1, max_size=3))
def test_bundles(cells):
    problems, files = Problems(), {"purchases": "t.csv", "products": "p.csv"}
    places, _ = parse_bundles(pd.Series(cells, dtype="str"), pd.Index(["a", "b"]), files, problems)
    assert problems.messages or all(place >= 0 for place, cell in zip(places, cells, strict=True) if cell)


@given(made_of("1", "x", "kind", "price", "u", "=", " & ", " * ", "&", " ", "nan"))
def test_terms(term):
    with suppress(bd.InputError):
        assert len(terms.evaluate(SHARES, term)) == 2
