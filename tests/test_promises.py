"""What worked with release 257e9af, and what it stored, still does."""

import io
import json
import runpy

import pandas as pd
import pytest

from bundledemand import ComplementsFit, Fit, MarketTables, Panel, Posterior, ProductShares
from bundledemand.markets.tables import TABLES
from support import ROOT

STORED = ROOT / "tests" / "stored" / "format_1"
THEN = STORED / "written"
# The default sampler has changed, so its draws are others.
RANDOM = ("sun_coefficients", "sun_tax")


@pytest.fixture(scope="module")
def now(tmp_path_factory):
    folder = tmp_path_factory.mktemp("program")
    runpy.run_path(str(STORED / "program.py"))["main"](folder)
    return folder


def assert_holds(new, name):
    """Every released column, in rows of the same order. Searches stop within 1e-7, and errors magnify that."""
    old, new = (pd.read_csv(file) for file in (THEN / "tables" / f"{name}.csv", io.StringIO(new.to_csv(index=False))))
    pd.testing.assert_frame_equal(new[old.columns], old, rtol=1e-5, atol=1e-8, check_dtype=False)


@pytest.mark.parametrize("name", sorted(path.stem for path in (THEN / "tables").iterdir()))
def test_the_program_gets_the_same_tables(now, name):
    new = pd.read_csv(now / "tables" / f"{name}.csv")
    if name in RANDOM:
        old = pd.read_csv(THEN / "tables" / f"{name}.csv")
        assert set(old) <= set(new) and list(old.iloc[:, 0]) == list(new.iloc[:, 0])
    else:
        assert_holds(new, name)


def test_arguments_keep_their_names_and_places(now):
    old, new = (json.loads((folder / "arguments.json").read_text()) for folder in (THEN, now))
    for name, arguments in old.items():
        placed = [argument for argument in arguments if "POSITIONAL" in argument]
        assert new[name][: len(placed)] == placed and set(arguments) <= set(new[name]), name


def test_the_files_that_it_stored_open_whole(example):
    markets = MarketTables.read(THEN / "markets")
    for name in TABLES:
        pd.testing.assert_frame_equal(getattr(markets, name), getattr(example, name))
    assert_holds(Fit.read(THEN / "by_group.json", markets).estimates.reset_index(), "estimates")
    fit = ComplementsFit.read(THEN / "complements.json", ProductShares.read(THEN / "shares"))
    assert_holds(fit.estimates.reset_index(), "wang_estimates")
    assert_holds(Posterior.read(THEN / "posterior.nc").tax_effects().reset_index(), "sun_tax")
    pd.testing.assert_frame_equal(Panel.read(THEN / "panel").table, Panel.read(STORED).table)
