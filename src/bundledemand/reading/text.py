"""From bytes to text, and column names."""

import codecs
import os
import unicodedata
from pathlib import Path

from bundledemand.core.errors import InputError
from bundledemand.core.notices import NoticeKind, Severity, tell
from bundledemand.reading.files import contents

# UTF-32's mark starts with UTF-16's, so it is tried first.
MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
# The first bytes of a file, in which the zeros of UTF-16 are counted.
START = 200

GUESSED_ENCODING = NoticeKind("guessed_encoding", Severity.NOTE, "a file's encoding is guessed")


def marked_encoding(start: bytes) -> str | None:
    """The encoding that a file's first bytes show: by a byte-order mark, or by the zeros of UTF-16."""
    for mark, encoding in MARKS.items():
        if start.startswith(mark):
            return encoding
    even = start[0:START:2].count(0)
    odd = start[1:START:2].count(0)
    if max(even, odd) > len(start[:START]) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def read_text(path: str | os.PathLike[str]) -> str:
    return decode(contents(path).data, path)


def decode(data: bytes, path: str | os.PathLike[str], quietly: bool = False) -> str:
    """A file's text. One that is neither marked nor UTF-8 is taken as Windows-1252, with a notice unless `quietly`."""
    marked = marked_encoding(data[:START])
    try:
        return data.decode(marked or "utf-8")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
    text = data.decode("cp1252", errors="replace")
    partly_utf8 = not data.decode("utf-8", errors="ignore").isascii()
    if marked or partly_utf8 or "\ufffd" in text:
        raise InputError(f"{path}, line {line}: not text in one known encoding. Save the file as UTF-8.")
    if not quietly:
        shown = text.split("\n")[line - 1].strip()[:80]
        advice = f"If line {line} is not '{shown}', save it as UTF-8."
        tell(GUESSED_ENCODING(f"{Path(path).name} is not UTF-8, and is read as Windows-1252. {advice}"))
    return text


def column_name(header: object) -> str:
    """`Sugar oz ` and `sugar_oz` are the same column."""
    return "_".join(unicodedata.normalize("NFC", str(header)).lower().split())
