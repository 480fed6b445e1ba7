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


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Whatever runs Snakemake is slow. The long files go first, so that no core waits for one at the end."""
    for item in items:
        if item.path.parent.name == "workflow":
            item.add_marker(pytest.mark.slow)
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
