import copy
import json
import pickle

import pandas as pd

from bundledemand.core import storage
from bundledemand.core.notices import NoticeKind, Severity, listening, restored, tell

THIN = NoticeKind("thin", Severity.GRAVE, "the sample is thin")


def test_a_notice_is_a_string_that_keeps_its_kind_when_copied():
    notice = THIN("Too few trips.")
    assert json.dumps([notice]) == '["Too few trips."]'
    for again in (pickle.loads(pickle.dumps(notice)), copy.deepcopy(notice), restored(notice.stored())):
        assert (again, again.kind) == ("Too few trips.", THIN)


def test_a_table_of_notices_survives_a_csv_file_and_one_of_texts_alone_calls_for_care(tmp_path):
    storage.write_csv(storage.notice_table([THIN("Too few trips.")], model="full"), tmp_path / "warnings.csv")
    table = storage.read_csv(tmp_path / "warnings.csv")
    assert list(table)[:2] == ["model", "warning"] and storage.notices_in(table)[0].kind == THIN
    assert storage.notices_in(table[["warning"]])[0].severity == Severity.CARE


def test_a_notice_travels_through_each_table_that_is_made_from_another(tmp_path):
    with listening():
        tell(THIN("Too few trips."))
        storage.write_frame(pd.DataFrame({"a": [1]}), tmp_path / "first.parquet")
    with listening():
        storage.write_frame(storage.read_frame(tmp_path / "first.parquet"), tmp_path / "second.parquet")
    assert [notice.kind for notice in storage.notices_of(tmp_path / "second.parquet")] == [THIN]
    storage.write_frame(pd.DataFrame({"a": [1]}), tmp_path / "unrelated.parquet")
    assert storage.notices_of(tmp_path / "unrelated.parquet") == []
