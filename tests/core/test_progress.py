import itertools
import logging

from bundledemand.core import progress


def test_a_long_loop_reports_once_per_interval_and_a_short_one_never(monkeypatch, caplog):
    caplog.set_level(logging.INFO)
    assert list(progress.tracked(range(3), "draws")) == [0, 1, 2]
    assert not caplog.messages

    with monkeypatch.context() as patch:
        patch.setattr(progress.time, "monotonic", itertools.count(0, 20).__next__)
        assert list(progress.tracked(range(6), "draws")) == list(range(6))
    assert caplog.messages == ["2 of 6 draws; about 80 s to go.", "4 of 6 draws; about 40 s to go."]
