"""Large tables, read in blocks into columns that hold each distinct cell once.

Only the splitting into cells is done here. What a cell means is left to the rules for any table, which `distinct.py`
applies to each value.
"""

import codecs
import csv
import io
import re
import tempfile
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import duckdb
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from bundledemand.core.engine import Query, literal
from bundledemand.core.errors import InputError, Problems
from bundledemand.core.threads import each
from bundledemand.core.whole_files import PathLike
from bundledemand.reading.distinct import distinct_values, has_categories, spelt_out
from bundledemand.reading.files import PACKED, contents, table_files
from bundledemand.reading.grids import DELIMITERS, HEADER_CHARACTERS, HEADER_ROWS, delimited, matches
from bundledemand.reading.names import tell_damaged_names
from bundledemand.reading.numbers import with_plain_numbers
from bundledemand.reading.tables import Columns, header_of, read_table, read_tables
from bundledemand.reading.text import START, column_name, decode, marked_encoding

# A file of more bytes than this is streamed.
LARGE = 10**6
# Up to this many bytes, text whose rows DuckDB cannot split is read whole, which forgives more.
LARGEST_READ_WHOLE = 10**8
MOST_ROWS = 50_000_000
BLOCK = 1 << 22
TEXT = (".csv", ".tsv", ".txt")
# These columns have nearly as many values as rows. The first is held as it is, and the second without its minutes.
IDENTIFIER = "trip"
DATE = "date"
_MINUTES = r"([T ][0-9]{1,2}):[0-9]{2}(:[0-9.]+)?"
_LONGEST_NUMBER = 18
_READ = """
SELECT {cells} FROM read_csv(
    $path, auto_detect = false, header = true, skip = $above, columns = {{{types}}}, delim = $delimiter,
    quote = $quote, escape = $quote, null_padding = $padded
)
"""


class TextLayout(NamedTuple):
    """How a text file is laid out: the rows `above` its header, and the header's `names`, which may be empty."""

    above: int
    names: list[str]
    delimiter: str
    point_is_usual: bool


class Irregular(Exception):
    """Text that cannot be split in blocks. The argument says where and why, as the end of a message."""


def stream_tables(
    folder: PathLike, tables: Mapping[str, Columns], optional: Sequence[str], used: Mapping[str, Collection[str] | None]
) -> tuple[dict[str, pd.DataFrame], dict[str, str]]:
    """As `read_tables`, but a table in `used` is streamed if it is large.

    Its text then comes as categories. A column outside those that are `used` is left empty; None uses all.
    """
    found = {name: table_files(folder, name) for name in used}
    large = {name: paths[0] for name, paths in found.items() if len(paths) == 1 and _is_large(paths[0])}
    problems = Problems()
    with problems.catching():
        frames, files = read_tables(folder, {name: tables[name] for name in tables if name not in large}, optional)
    streamed = {}
    for name, path in large.items():
        with problems.catching():
            streamed[name] = stream_table(path, tables[name], used[name])
    problems.raise_if_any()
    frames |= streamed
    files |= {name: path.name for name, path in large.items()}
    return {name: frames[name] for name in tables if name in frames}, files


def stream_table(path: Path, columns: Columns, used: Collection[str] | None = None) -> pd.DataFrame:
    """One large table, indexed by the row numbers that a user sees."""
    if path.suffix.lower() == ".parquet":
        return _parquet_table(path, columns, used)
    with _as_utf8(path) as text:
        if text is None:
            return read_table(path, columns)
        try:
            return _text_table(text, path.name, columns, used)
        except Irregular as fault:
            if text.path.stat().st_size > LARGEST_READ_WHOLE:
                raise InputError(f"{path.name}{fault}") from fault
    return read_table(path, columns)


def names_in(path: Path, columns: Columns) -> list[str]:
    """As `header_of`, but only the start of a large text file is read."""
    if _is_large(path) and path.suffix.lower() in TEXT:
        return _layout(path, path.name, columns).names
    return header_of(path, columns)


def whole_numbers(text: pa.Array | pa.ChunkedArray) -> pa.Array | pa.ChunkedArray | None:
    """Text as integers, if each cell is a whole number that is spelt the one usual way. So `007` is none."""
    if text.null_count or not pc.all(pc.ascii_is_decimal(text)).as_py():
        return None
    length = pc.binary_length(text)
    is_padded = pc.and_(pc.starts_with(text, "0"), pc.greater(length, 1))
    if pc.any(is_padded).as_py() or pc.max(length).as_py() > _LONGEST_NUMBER:
        return None
    return text.cast(pa.int64())


def _is_large(path: Path) -> bool:
    return path.suffix.lower() in (*TEXT, *PACKED, ".parquet") and path.is_file() and path.stat().st_size > LARGE


def _require_few_enough(rows: int, file: str) -> None:
    if rows > MOST_ROWS:
        raise InputError(
            f"{file}: it has more than {MOST_ROWS:,} rows, which is the limit. Export fewer stores or a shorter time, "
            "or only the lines of the categories that you study."
        )


class Utf8File(NamedTuple):
    """Text that DuckDB can read, and its number of `lines`, without empty ones at the end."""

    path: Path
    lines: int


@contextmanager
def _as_utf8(path: Path) -> Iterator[Utf8File | None]:
    """The file itself, or else an unpacked and decoded copy. None if it is packed and holds no text."""
    lines = None if path.suffix.lower() in PACKED else _count_lines(path, path.name)
    if lines is not None:
        yield Utf8File(path, lines)
        return
    data, suffix = contents(path)
    if suffix in (".parquet", ".dta", ".xlsx"):
        yield None
        return
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, "table.txt")
        copy.write_bytes(decode(data, path).rstrip("\x1a").encode())
        del data
        yield Utf8File(copy, _count_lines(copy, path.name) or 0)


def _count_lines(path: Path, file: str) -> int | None:
    """The lines of a file, or None unless it is UTF-8 throughout."""
    decoder = codecs.getincrementaldecoder("utf-8")()
    breaks = 0
    last = b""
    try:
        with path.open("rb") as source:
            if marked_encoding(source.peek(START)[:START]) not in (None, "utf-8-sig"):
                return None
            while block := source.read(BLOCK):
                decoder.decode(block)
                breaks += int(np.count_nonzero(np.frombuffer(block, np.uint8) == ord("\n")))
                _require_few_enough(breaks - HEADER_ROWS, file)
                last = block
    except (UnicodeDecodeError, OSError):
        return None
    if last.endswith(b"\x1a"):
        return None
    return breaks + 1 - last[len(last.rstrip(b"\r\n")) :].count(b"\n")


def _layout(path: Path, file: str, columns: Columns) -> TextLayout:
    try:
        with path.open("rb") as source:
            start = source.read(HEADER_CHARACTERS)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from error
    text = start.decode(marked_encoding(start) or "utf-8", errors="replace")
    head = "".join(text.splitlines(keepends=True)[:HEADER_ROWS])
    grid, point_is_usual = delimited(head, columns.known, file)
    scores = [matches(row, columns.known) for row in grid]
    if not any(scores):
        raise InputError(f"{file}: none of its first rows is a header with the columns {', '.join(columns.known)}.")
    above = scores.index(max(scores))

    def splits_header(mark: str) -> bool:
        return grid[above] in csv.reader(io.StringIO(head, newline=""), delimiter=mark, skipinitialspace=True)

    names = [column_name(cell).lstrip("#_") for cell in grid[above]]
    names = ["" if name.startswith("unnamed:") else name for name in names]
    return TextLayout(above, names, next(filter(splits_header, DELIMITERS), "\t"), point_is_usual)


def _text_table(text: Utf8File, file: str, columns: Columns, used: Collection[str] | None) -> pd.DataFrame:
    layout = _layout(text.path, file, columns)
    named = pd.Index([name for name in layout.names if name])
    if named.has_duplicates:
        raise InputError(f"{file}, row {layout.above + 1}: two columns are named '{named[named.duplicated()][0]}'.")
    # A first column without a name holds row numbers. Any other must be empty, so it is read to see that it is.
    positions = [
        position
        for position, name in enumerate(layout.names)
        if (used is None or name in used if name else position > 0)
    ]
    cells = _split(text.path, layout, positions)
    rows = _row_numbers(text, layout, found=len(cells[0]))
    frame = pd.DataFrame(dict(zip(positions, cells, strict=True)), copy=False).set_axis(rows)
    for position in positions:
        if not layout.names[position] and (filled := frame.pop(position) != "").any():
            raise Irregular(f", row {filled.idxmax()}: column {position + 1} has no header. Name it, or remove it.")
    frame = _without_empty_rows(frame.rename(columns=dict(enumerate(layout.names))))
    tell_damaged_names(frame, columns.names, file)
    frame = _with_plain_numbers(frame, file, columns, layout.point_is_usual)
    return _with_unused(frame, named)


def _split(path: Path, layout: TextLayout, positions: Sequence[int]) -> list[pd.Series]:
    """The columns at `positions`. Tab-separated cells are split at every tab, and unquoted afterwards."""
    is_tabbed = layout.delimiter == "\t"
    text = _READ.format(
        cells=", ".join(f"coalesce(c{position}, '')" for position in positions),
        types=", ".join(f"c{position}: 'VARCHAR'" for position in range(len(layout.names))),
    )
    options = {"above": layout.above, "delimiter": layout.delimiter, "quote": "" if is_tabbed else '"'}
    names = [layout.names[position] for position in positions]

    def read(padded: bool) -> list[pd.Series]:
        with Query(text, path=literal(path), padded=padded, **options).batches(in_order=True) as batches:
            return _compact_columns(batches, names, unquote=is_tabbed)

    failures = (duckdb.Error, OSError, pa.ArrowException)
    try:
        return read(padded=False)
    except failures:
        # DuckDB can fill short rows, but then allows no line break within a cell.
        try:
            return read(padded=True)
        except failures as error:
            line = re.search(r"Line: ([0-9]+)", str(error))
            place = f", row {line[1]}" if line else ""
            raise Irregular(
                f"{place}: the cells do not fit the header's {len(layout.names)} columns. Quote a cell that holds a "
                "delimiter, close each quotation mark, and end all lines in one way."
            ) from error


def _row_numbers(text: Utf8File, layout: TextLayout, found: int) -> pd.Index:
    """The numbers of the `found` rows. DuckDB passes over empty lines, so a file with any is gone through again."""
    first = layout.above + 2
    if found == text.lines - first + 1:
        return pd.RangeIndex(first, first + found)
    quote = None if layout.delimiter == "\t" else '"'
    with text.path.open(encoding="utf-8-sig", newline="") as source:
        rows = csv.reader(source, delimiter=layout.delimiter, skipinitialspace=True, quotechar=quote)
        try:
            filled = np.fromiter((number for number, row in enumerate(rows, 1) if row and number >= first), np.int64)
        except csv.Error as error:
            raise Irregular(f", row {rows.line_num}: a quotation mark is misplaced or never closed.") from error
    if len(filled) != found:
        raise Irregular(": its rows cannot be told apart. Close each quotation mark, and end all lines in one way.")
    return pd.Index(filled)


def _parquet_table(path: Path, columns: Columns, used: Collection[str] | None) -> pd.DataFrame:
    try:
        with pq.ParquetFile(path) as source:
            _require_few_enough(source.metadata.num_rows, path.name)
            stored = [name for name in source.schema_arrow.names if not name.startswith("__index_level_")]
            wanted = [name for name in stored if used is None or column_name(name) in used]
            names = [column_name(name) for name in wanted]
            cells = _compact_columns(source.iter_batches(BLOCK // 8, columns=wanted), names, unquote=False)
    except (OSError, pa.ArrowException) as error:
        raise InputError(f"{path}: cannot be read as a .parquet file: {str(error).strip()}") from error
    frame = pd.DataFrame(dict(enumerate(cells)), copy=False).set_axis(names, axis="columns")
    frame = _without_empty_rows(frame.set_axis(frame.index + 1))
    if frame.columns.is_unique:
        tell_damaged_names(frame, columns.names, path.name)
    return _with_unused(frame, [column_name(name) for name in stored])


def _compact_columns(batches: Iterable[pa.RecordBatch], names: Sequence[str], unquote: bool) -> list[pd.Series]:
    blocks: list[list[pa.Array]] = [[] for _ in names]
    for batch in batches:
        compact = each(lambda named: _compact(*named), list(zip(names, batch.columns, strict=True)))
        for column, block in zip(blocks, compact, strict=True):
            column.append(block)
    return [_joined(column, unquote) for column in blocks]


def _compact(name: str, cells: pa.Array) -> pa.Array:
    """One block of a column: as numbers, as text if it is the identifier, and otherwise as codes into its values."""
    if pa.types.is_dictionary(cells.type):
        cells = cells.dictionary_decode()
    if pa.types.is_integer(cells.type) or pa.types.is_float64(cells.type):
        return cells
    is_text = pa.types.is_string(cells.type) or pa.types.is_large_string(cells.type)
    if name == IDENTIFIER:
        if pa.types.is_floating(cells.type):
            return cells
        cells = cells.cast(pa.string())
        numbers = whole_numbers(cells)
        return cells if numbers is None else numbers
    if pa.types.is_timestamp(cells.type):
        # Times are rounded in UTC, in which no hour comes twice. Every zone differs from it by quarter hours.
        instants = cells.cast(pa.timestamp(cells.type.unit))
        cells = pc.floor_temporal(instants, multiple=15, unit="minute").cast(cells.type)
    elif name == DATE and is_text and pc.any(pc.match_substring(cells[:1000], ":")).as_py():
        cells = pc.replace_substring_regex(cells, _MINUTES, r"\1:00:00", max_replacements=1)
    return cells.dictionary_encode(null_encoding="encode")


def _joined(blocks: list[pa.Array], unquote: bool) -> pd.Series:
    """A column from its blocks, with its text cleaned."""
    if not blocks:
        return pd.Series([], dtype="str")
    if pa.types.is_dictionary(blocks[0].type):
        values = pa.concat_arrays([block.dictionary for block in blocks]).to_pandas()
        code, categories = pd.factorize(_cleaned(values, unquote))
        ends = np.cumsum([len(block.dictionary) for block in blocks])
        codes = np.split(code.astype(np.int32), ends[:-1])
        cells = np.concatenate([own[block.indices.to_numpy()] for own, block in zip(codes, blocks, strict=True)])
        return pd.Series(pd.Categorical.from_codes(cells, categories))
    if all(pa.types.is_integer(block.type) or pa.types.is_floating(block.type) for block in blocks):
        return pa.chunked_array(blocks).to_pandas()
    return _cleaned(pa.chunked_array([block.cast(pa.large_string()) for block in blocks]).to_pandas(), unquote)


def _cleaned(values: pd.Series, unquote: bool) -> pd.Series:
    text = values.astype("str").fillna("").str.strip()
    if unquote and (quoted := text.str.fullmatch('".*"')).any():
        text = text.mask(quoted, text.str.slice(1, -1).str.replace('""', '"').str.strip())
    return text if pc.all(pc.string_is_ascii(pa.array(text))).as_py() else text.str.normalize("NFC")


def _without_empty_rows(frame: pd.DataFrame) -> pd.DataFrame:
    empty = np.ones(len(frame), dtype=bool)
    for _, column in frame.items():
        empty &= (column.isna() if pd.api.types.is_numeric_dtype(column) else column == "").to_numpy()
        if not empty.any():
            return frame
    return frame[~empty]


def _with_plain_numbers(frame: pd.DataFrame, file: str, columns: Columns, point_is_usual: bool) -> pd.DataFrame:
    """The rows in which a value first appears settle the decimal mark, as all rows would."""
    others = [name for name in frame.columns.difference(columns.names, sort=False) if has_categories(frame[name])]
    if not others or frame.empty:
        return frame
    found = {name: distinct_values(frame[name]) for name in others}
    rows = np.unique(np.concatenate([column.values.index for column in found.values()]))
    sample = pd.DataFrame({name: spelt_out(frame[name].loc[rows]) for name in others})
    plain = with_plain_numbers(sample, file, point_is_usual)
    return frame.assign(**{name: own.as_names(plain[name].loc[own.values.index]) for name, own in found.items()})


def _with_unused(frame: pd.DataFrame, names: Iterable[str]) -> pd.DataFrame:
    """With an empty column for each of `names` that was not read, so that messages can list the file's columns."""
    names = list(names)
    empty = pd.Categorical.from_codes(np.zeros(len(frame), dtype=np.int8), [""])
    frame = frame.assign(**{name: empty for name in names if name not in frame})
    return frame[names] if frame.columns.is_unique else frame
