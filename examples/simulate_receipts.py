"""Write simulated receipts and shelf lists for docs/own-data.md: simulate_receipts.py FOLDER."""

import sys
from dataclasses import replace
from pathlib import Path

from bundledemand.sources.simulator.receipts import THIN, simulate_receipts
from bundledemand.sources.simulator.world import World

folder = Path(sys.argv[1])
world = World(replace(THIN, category_nesting=0.6), seed=1)
folder.mkdir(parents=True, exist_ok=True)
for name, table in simulate_receipts(world).items():
    table.to_csv(folder / f"{name}.csv", index=False, mode="x")
print("The truth:", ", ".join(f"{name.removesuffix('[multi]')} = {value}" for name, value in world.truth().items()))
