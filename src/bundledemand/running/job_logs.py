"""A job's log, through which it speaks to the console: each message starts a line with its kind."""

import os
import re
from pathlib import Path

from bundledemand.core.notices import Notice, NoticeKind, Severity

# Set while the console is shown. Jobs then write to their logs alone.
CONSOLE_VARIABLE = "BUNDLEDEMAND_CONSOLE"
# A job cannot log that the disk is full, so it ends with this status.
FULL_DISK_STATUS = 28
FULL_DISK = "The disk is full. Free some space and run again."
# The kind of any warning that is not one of this package's notices, such as that of a missing glyph.
FOREIGN = NoticeKind("foreign", Severity.NOTE, "another package warns")
_START = re.compile(r"^(INFO|PROGRESS|RESULT|WARNING|ERROR): ", re.MULTILINE)
_TAGGED = re.compile(r"(?P<text>.*?) \[(?P<severity>note|care|grave): (?P<code>\w+)\]$", re.DOTALL | re.MULTILINE)


def on_console() -> bool:
    return CONSOLE_VARIABLE in os.environ


def text_of(log: str | Path) -> str:
    try:
        return Path(log).read_text(encoding="utf-8", errors="replace")
    except OSError:
        return ""


def messages(log: str | Path, kind: str) -> list[str]:
    _, *parts = _START.split(text_of(log))
    return [text.strip() for start, text in zip(parts[::2], parts[1::2], strict=True) if start == kind]


def tagged(notice: Notice) -> str:
    """A notice as it stands in a log."""
    return f"{notice} [{notice.severity.word}: {notice.code}]"


def warnings(log: str | Path) -> list[Notice]:
    found = []
    for message in messages(log, "WARNING"):
        parts = _TAGGED.match(message)
        if parts:
            kind = NoticeKind(parts["code"], Severity[parts["severity"].upper()], summary="")
            found.append(kind(parts["text"]))
        else:
            found.append(FOREIGN(message))
    return found
