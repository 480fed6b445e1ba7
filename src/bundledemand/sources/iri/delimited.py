"""IRI's text files with a header line: panel purchases, trips, demographics and lists."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from bundledemand.core.errors import InputError, Problems
from bundledemand.core.whole_files import PathLike
from bundledemand.reading.text import marked_encoding

MISSING = ["", " ", "."]


def plain(header: object) -> str:
    """A column name without case, blanks or punctuation."""
    return "".join(character for character in str(header).upper() if character.isalnum())


def encoding_of(path: PathLike) -> str:
    """A file's encoding. IRI's files are plain bytes, unless an editor has saved them again."""
    with Path(path).open("rb") as file:
        return marked_encoding(file.read(200)) or "latin-1"


def read_delimited(
    path: PathLike, numbers: Sequence[str], optional: Sequence[str] = (), text: Sequence[str] = ()
) -> pd.DataFrame:
    """The named columns, as floats or text. The header tells the delimiter. Only `optional` may have gaps."""
    names = list(dict.fromkeys([*numbers, *optional, *text]))
    encoding = encoding_of(path)
    with Path(path).open(encoding=encoding, errors="replace") as file:
        header = file.readline()
    if not header.strip():
        return pd.DataFrame({name: pd.Series(dtype="str" if name in text else float) for name in names})
    delimiter = next((mark for mark in ",;\t" if mark in header), r"\s+")
    frame = _read_columns(path, names, delimiter, encoding)
    if numbers:
        frame = frame.dropna(how="all")

    problems = Problems()
    for name in (*numbers, *optional):
        values = pd.to_numeric(frame[name], errors="coerce").astype(float)
        wrong = values.isna()
        if name not in numbers:
            wrong &= frame[name].notna()
        faults = [_fault(path, row, name, cell) for row, cell in frame.loc[wrong, name].items()]
        problems.add_each(faults, str)
        frame[name] = values
    problems.raise_if_any()
    return frame


def _read_columns(path: PathLike, names: Sequence[str], delimiter: str, encoding: str) -> pd.DataFrame:
    """The columns `names`, however the header spells them."""
    wanted = {plain(name): name for name in names}
    try:
        frame = pd.read_csv(
            path,
            sep=delimiter,
            decimal="," if delimiter == ";" else ".",
            usecols=lambda name: plain(name) in wanted,
            na_values=MISSING,
            skipinitialspace=True,
            index_col=False,
            encoding=encoding,
            low_memory=False,
        )
    except (pd.errors.ParserError, UnicodeError) as error:
        raise InputError(f"{path}: {str(error).strip()}") from error
    frame = frame.rename(columns=lambda name: wanted[plain(name)])
    if absent := [name for name in names if name not in frame]:
        raise InputError(f"{path}: the header has no column {', '.join(absent)}.")
    return frame


def _fault(path: PathLike, row: int, name: str, cell: object) -> str:
    place = f"{path}, line {row + 2}"
    if pd.isna(cell):
        return f"{place}: {name} is empty. The file may be cut short."
    return f"{place}: {name} is '{cell}', not a number."
