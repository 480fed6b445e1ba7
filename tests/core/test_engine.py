import numpy as np
import pandas as pd
import pytest

from bundledemand.core import engine
from bundledemand.core.engine import Files, Query


@pytest.mark.parametrize("kind", ["int64", "str"])
def test_a_query_in_parts_gives_the_rows_of_the_whole(tmp_path, monkeypatch, kind):
    rng = np.random.default_rng(0)
    lines = pd.DataFrame({"trip": rng.integers(0, 40, 100), "packs": rng.integers(1, 9, 100)}).astype({"trip": kind})
    trips = pd.DataFrame({"trip": range(40), "store": ["a", "b"] * 20}).astype({"trip": kind})
    lines.to_parquet(tmp_path / "lines.parquet")
    named = {"lines": Files([tmp_path / "lines.parquet"]), "trips": trips}
    by_trip = "SELECT trip, store, sum(packs)::BIGINT AS packs FROM lines JOIN trips USING (trip) GROUP BY ALL"
    monkeypatch.setattr(engine, "PART", 40)

    wanted = lines.merge(trips).groupby(["trip", "store"], as_index=False).sum()
    pd.testing.assert_frame_equal(Query(f"{by_trip} ORDER BY trip", **named).frame_in_parts("trip"), wanted)
    largest = Query(f"SELECT store, max(packs) AS packs FROM ({by_trip}) GROUP BY ALL", **named)
    wanted = wanted.groupby("store", as_index=False)["packs"].max()
    pd.testing.assert_frame_equal(largest.frame_in_parts("trip", {"packs": "max"}), wanted)
