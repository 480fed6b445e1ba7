from dataclasses import replace
from types import SimpleNamespace

import pytest

from bundledemand.sources.simulator.soft_drinks import write_iri_folder
from bundledemand.sources.simulator.world import World
from support import SMALL


@pytest.fixture(scope="session")
def iri(tmp_path_factory):
    """Four years of small simulated files, and the world behind them."""
    world = World(replace(SMALL, periods=52, trips=150), 5)
    root = tmp_path_factory.mktemp("iri") / "raw"
    write_iri_folder(world, 400, 70, [8, 9, 10, 11], root)
    return SimpleNamespace(world=world, root=root, households=400)
