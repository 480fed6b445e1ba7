"""Which files hold a table, and what is inside a compressed one."""

import gzip
import os
import re
import zlib
from pathlib import Path
from typing import IO, NamedTuple
from zipfile import BadZipFile, ZipFile

from bundledemand.core.errors import InputError
from bundledemand.core.notices import NoticeKind, Severity

SUFFIXES = (".csv", ".tsv", ".txt", ".parquet", ".dta", ".xlsx")
PACKED = (".gz", ".zip")
MOST_UNPACKED_BYTES = 10**9
_ENDING = re.compile(rf"(?:{'|'.join(map(re.escape, SUFFIXES))})?(?:\.gz|\.zip)?$")
_FOLDER_OR_HIDDEN = re.compile(r"/$|(^|/)(\.|__MACOSX/)")

NOT_READ = NoticeKind("not_read", Severity.CARE, "some of the data given are not read")


class Unpacked(NamedTuple):
    """A file's bytes, and the suffix that tells their format."""

    data: bytes
    suffix: str


def table_name(path: Path) -> str | None:
    """`Lines.csv.gz` holds the table `lines`. None for a file of another kind, or an editor's hidden one."""
    name = path.name.lower()
    stem = _ENDING.sub("", name, count=1)
    return stem if stem != name and not name.startswith((".", "~$")) else None


def table_files(folder: str | os.PathLike[str], name: str | None = None) -> list[Path]:
    """The files in `folder` that could hold the table `name`, or any table."""
    return sorted(path for path in Path(folder).glob("*") if table_name(path) and name in (None, table_name(path)))


def contents(path: str | os.PathLike[str]) -> Unpacked:
    """What a file holds, after unpacking if it is compressed."""
    path = Path(path)
    suffix = path.suffix.lower()
    try:
        if suffix == ".gz":
            with gzip.open(path) as packed:
                return Unpacked(_up_to_limit(packed, path), Path(path.stem).suffix.lower())
        if suffix == ".zip":
            with ZipFile(path) as archive:
                name = _only_member(archive, path)
                with archive.open(name) as member:
                    return Unpacked(_up_to_limit(member, path), Path(name).suffix.lower())
        return Unpacked(path.read_bytes(), suffix)
    except (BadZipFile, gzip.BadGzipFile, EOFError, zlib.error, RuntimeError) as error:
        raise InputError(f"{path}: cannot be unpacked ({error}). It may be cut short; copy it again.") from error
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from error


def _only_member(archive: ZipFile, path: Path) -> str:
    names = [name for name in archive.namelist() if not _FOLDER_OR_HIDDEN.search(name)]
    if len(names) != 1:
        raise InputError(f"{path}: it holds {len(names)} files, but must hold the one table. Unpack it.")
    return names[0]


def _up_to_limit(stream: IO[bytes] | gzip.GzipFile, path: Path) -> bytes:
    blocks = []
    size = 0
    while block := stream.read(1 << 22):
        blocks.append(block)
        size += len(block)
        if size > MOST_UNPACKED_BYTES:
            raise InputError(
                f"{path}: unpacked, it exceeds the limit of {MOST_UNPACKED_BYTES / 1e9:g} GB. Save it as Parquet."
            )
    return b"".join(blocks)
