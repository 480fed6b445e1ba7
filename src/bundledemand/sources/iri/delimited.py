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
    """IRI's files are plain bytes, unless an editor has saved them again."""
    with Path(path).open("rb") as file:
        return marked_encoding(file.read(200)) or "latin-1"


def read_delimited(
    path: PathLike, numbers: Sequence[str], optional: Sequence[str] = (), text: Sequence[str] = ()
) -> pd.DataFrame:
    """The named columns, as floats or text. The header tells the delimiter. Only `optional` may have gaps."""
    wanted = {plain(name): name for name in (*numbers, *optional, *text)}
    encoding = encoding_of(path)
    with Path(path).open(encoding=encoding, errors="replace") as file:
        header = file.readline()
    delimiter = next((mark for mark in ",;\t" if mark in header), r"\s+")
    if not header.strip():
        return pd.DataFrame({name: pd.Series(dtype="str" if name in text else float) for name in wanted.values()})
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
        ).rename(columns=lambda name: wanted[plain(name)])
    except (pd.errors.ParserError, UnicodeError) as error:
        raise InputError(f"{path}: {str(error).strip()}") from error
    if absent := [name for name in wanted.values() if name not in frame]:
        raise InputError(f"{path}: the header has no column {', '.join(absent)}.")

    frame = frame.dropna(how="all") if numbers else frame
    problems = Problems()
    for name in (*numbers, *optional):
        values = pd.to_numeric(frame[name], errors="coerce").astype(float)
        wrong = values.isna() if name in numbers else values.isna() & frame[name].notna()
        problems.add_each(
            frame.loc[wrong, [name]].stack(future_stack=True).items(),
            lambda cell: (
                f"{path}, line {cell[0][0] + 2}: {cell[0][1]} is "
                + ("empty. The file may be cut short." if pd.isna(cell[1]) else f"'{cell[1]}', not a number.")
            ),
        )
        frame[name] = values
    problems.raise_if_any()
    return frame
