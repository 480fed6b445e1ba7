"""The sample flow: what each step drops, and why."""

import logging

import pandas as pd

from bundledemand.core.arrays import Flags
from bundledemand.core.notices import NoticeKind, Severity, tell

COLUMNS = ["stage", "unit", "reason", "before", "dropped", "flagged", "after"]
MUCH_LOST = NoticeKind("much_lost", Severity.CARE, "many purchases could not be used")

log = logging.getLogger(__name__)


class Flow:
    """The counts of one stage."""

    TOLERATED_LOSS = 0.03

    def __init__(self, stage: str) -> None:
        self.stage = stage
        self._rows: list[tuple[str, str, str, int, int, int, int]] = []

    def count(self, unit: str, reason: str, before: int, dropped: int = 0, flagged: int = 0) -> None:
        """Record rows that were dropped, or kept but worth knowing about."""
        log.info("%s: of %d %s, %d dropped and %d flagged: %s", self.stage, before, unit, dropped, flagged, reason)
        self._rows.append((self.stage, unit, reason, before, int(dropped), int(flagged), int(before - dropped)))

    def drop(self, frame: pd.DataFrame, unwanted: pd.Series | Flags, unit: str, reason: str) -> pd.DataFrame:
        self.count(unit, reason, len(frame), dropped=unwanted.sum())
        return frame[~unwanted]

    def flag(self, noted: pd.Series | Flags, unit: str, reason: str) -> None:
        self.count(unit, reason, len(noted), flagged=noted.sum())

    def check_loss(self, lost: int, total: int, unit: str, cause: str) -> None:
        if lost > self.TOLERATED_LOSS * total:
            tell(MUCH_LOST(f"Much is lost: {lost:,} of {total:,} {unit} ({lost / total:.0%}), because {cause}."))

    def lose(self, frame: pd.DataFrame, unwanted: pd.Series | Flags, unit: str, reason: str) -> pd.DataFrame:
        """Drop rows that one would rather have kept, with a warning if they are many."""
        self.check_loss(unwanted.sum(), len(frame), unit, reason)
        return self.drop(frame, unwanted, unit, reason)

    def frame(self) -> pd.DataFrame:
        rows = pd.DataFrame(self._rows, columns=COLUMNS)
        return rows if 0 < len({row[:3] for row in self._rows}) == len(rows) else combine(rows)


def combine(flows: pd.DataFrame) -> pd.DataFrame:
    """Add up steps that ran once per year or per file."""
    return flows.groupby(COLUMNS[:3], sort=False, as_index=False).sum()
