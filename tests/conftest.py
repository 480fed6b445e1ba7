import os

# Tests run side by side; spinning threads would slow them all.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pandas as pd
import pytest
from hypothesis import settings

from bundledemand.markets.tables import TABLES, MarketTables
from bundledemand.ponl.estimate import c2sls
from support import EXAMPLE

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--long", action="store_true", help="also run the tests that are marked long")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    """Whatever is long or runs Snakemake is slow. The latter goes first, so that no core waits for it at the end."""
    for item in items:
        is_long = item.get_closest_marker("long") is not None
        if is_long or item.path.parent.name == "workflow":
            item.add_marker(pytest.mark.slow)
        if is_long and not config.getoption("long"):
            item.add_marker(pytest.mark.skip(reason="runs with ./run test --long"))
    items.sort(key=lambda item: item.path.parent.name not in ("workflow", "running"))


@pytest.fixture(scope="session")
def example():
    return MarketTables.read(EXAMPLE)


@pytest.fixture(scope="session")
def example_fit(example):
    return c2sls(example)


@pytest.fixture
def frames():
    """The example's tables as plain frames, free to be changed."""
    return {name: pd.read_csv(EXAMPLE / f"{name}.csv") for name in TABLES}
