import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from bundledemand import InputError
from bundledemand.core import storage, whole_files
from bundledemand.exhibits.figure import Figure
from bundledemand.running.results_folder import ResultsFolder

FRAME = pd.DataFrame({"a": range(10_000)})
WRITERS = {
    "f.csv": lambda path: storage.write_csv(FRAME, path),
    "f.parquet": lambda path: storage.write_frame(FRAME, path),
    "f.json": lambda path: whole_files.write_record({"a": 1}, path),
    "f.png": lambda path: Figure("$x_{$").write(path, "$\\unknown$"),
}


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
@pytest.mark.parametrize("name", WRITERS)
def test_a_full_disk_is_named_and_the_old_file_kept(tmp_path, name):
    (tmp_path / name).write_text("old")
    (tmp_path / f".{name}.{os.getpid()}.partial").symlink_to("/dev/full")
    with pytest.raises(OSError, match=f"The disk is full, so .*{name} was not written"):
        WRITERS[name](tmp_path / name)
    assert (tmp_path / name).read_text() == "old" and not list(tmp_path.glob(".*"))


def test_a_file_from_a_later_format_is_refused(tmp_path):
    (tmp_path / "f.json").write_text('{"bundledemand_format": 99}')
    with pytest.raises(InputError, match="format 99"):
        whole_files.read_record(tmp_path / "f.json")


def test_a_results_folder_takes_one_run_and_no_inputs(tmp_path):
    first = ResultsFolder(str(tmp_path))
    first.claim()
    with pytest.raises(InputError, match="Another run"):
        ResultsFolder(str(tmp_path)).claim()
    with pytest.raises(InputError, match="could be overwritten"):
        first.keep_apart_from(str(tmp_path / "own/markets"), ["own"])


def test_a_csv_file_gives_back_every_digit(tmp_path):
    draws = np.random.default_rng(0)
    frame = pd.DataFrame({"value": draws.normal(size=1000) * 10.0 ** draws.integers(-300, 300, 1000)})
    storage.write_csv(frame, tmp_path / "f.csv")
    assert storage.read_csv(tmp_path / "f.csv").equals(frame)
