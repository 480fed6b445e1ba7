"""Notices: what a user must know before relying on a result.

A kind of notice is declared once, beside the code that finds the trouble:

>>> WEAK = NoticeKind("weak_instruments", Severity.CARE, "the instruments are weak")
>>> notice = WEAK("Weak instruments for alpha (F = 3.1).")
>>> notice.code, notice.severity.word, notice.startswith("Weak")
('weak_instruments', 'care', True)

A table, a fit or a result lists its notices in `warnings`, with those of all that it was built on. Code that has no
such object to hand, such as a reader of files, calls `tell`, and whoever builds the object is `listening`.
"""

import logging
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from enum import IntEnum
from typing import Any, NamedTuple, Self

# The columns of a stored table of notices, and the keys of a stored notice.
COLUMNS = ["warning", "code", "severity", "summary"]

log = logging.getLogger(__name__)


class Severity(IntEnum):
    """How much a notice matters: it is only a `NOTE`, it calls for `CARE`, or it is too `GRAVE` to rely on a result."""

    NOTE = 0
    CARE = 1
    GRAVE = 2

    @property
    def word(self) -> str:
        return self.name.lower()


class NoticeKind(NamedTuple):
    """One kind of trouble. Programs know it by its `code`, and a verdict names it by its `summary`."""

    code: str
    severity: Severity
    summary: str

    def __call__(self, text: str) -> "Notice":
        return Notice(text, self)


class Notice(str):
    """The text of a warning, which also has the `code`, `severity` and `summary` of its kind."""

    kind: NoticeKind

    def __new__(cls, text: str, kind: NoticeKind) -> Self:
        notice = super().__new__(cls, text)
        notice.kind = kind
        return notice

    def __getnewargs__(self) -> tuple[str, NoticeKind]:  # type: ignore[override]
        return str(self), self.kind

    @property
    def code(self) -> str:
        return self.kind.code

    @property
    def severity(self) -> Severity:
        return self.kind.severity

    @property
    def summary(self) -> str:
        return self.kind.summary

    def stored(self) -> dict[str, str]:
        """As a row of a table or an entry of a record, which `restored` reads."""
        return {"warning": str(self), "code": self.code, "severity": self.severity.word, "summary": self.summary}


def restored(row: Mapping[str, Any] | str) -> Notice:
    """A stored notice. One that was stored as text alone calls for care, and its first sentence is its summary."""
    if isinstance(row, Notice):
        return row
    if isinstance(row, str):
        first_sentence = row.partition(". ")[0].rstrip(".")
        return Notice(row, NoticeKind("unclassified", Severity.CARE, first_sentence))
    if not isinstance(row.get("code"), str):
        return restored(row["warning"])
    kind = NoticeKind(row["code"], Severity[row["severity"].upper()], row["summary"])
    return kind(row["warning"])


def distinct(*lists: Iterable[Notice]) -> list[Notice]:
    """The notices of all lists in order, each once."""
    return list(dict.fromkeys(notice for notices in lists for notice in notices))


_listeners: ContextVar[tuple[list[Notice], ...]] = ContextVar("listeners", default=())


@contextmanager
def listening() -> Iterator[list[Notice]]:
    """A list that gains each notice that is told, or passed on, within the block. Blocks may be nested."""
    notices: list[Notice] = []
    token = _listeners.set((*_listeners.get(), notices))
    try:
        yield notices
    finally:
        _listeners.reset(token)


def tell(notice: Notice) -> None:
    """Log a notice, and pass it on."""
    log.warning("%s", notice, extra={"notice": notice})
    pass_on([notice])


def pass_on(notices: Iterable[Notice]) -> None:
    """Give all who are listening notices that were logged when they arose, such as those stored with a table."""
    for notice in notices:
        for listener in _listeners.get():
            if notice not in listener:
                listener.append(notice)


def heard() -> list[Notice]:
    """All that the outermost listener has heard so far. In the workflow, that is the job."""
    listeners = _listeners.get()
    return list(listeners[0]) if listeners else []
