"""Numbers with decimal commas, grouped thousands and currencies."""

import pandas as pd

from bundledemand.core.errors import InputError
from bundledemand.reading.amounts import without_currency

_SPACE = "[ '’\u00a0\u202f]"


def _pattern(decimal: str, grouping: str) -> str:
    whole = f"(?:[0-9]*|[1-9][0-9]{{0,2}}(?:(?:{grouping}|{_SPACE})[0-9]{{3}})+)"
    return f"[-+−]?{whole}(?:{decimal}[0-9]*)?(?:[eE][-+]?[0-9]+)?"


POINT = _pattern(decimal=r"\.", grouping=",")
COMMA = _pattern(decimal=",", grouping=r"\.")


def with_plain_numbers(cells: pd.DataFrame, file: str, point_is_usual: bool) -> pd.DataFrame:
    """Text cells with each number spelt as `1234.5`.

    One cell that can be read only one way settles the whole file's decimal mark. Without one, `1,234` is
    refused, and so is `1.234` unless the point is the usual mark in this kind of file.
    """
    as_typed = cells
    cells = cells.assign(**{name: without_currency(column, file) for name, column in cells.items()})
    text = cells.stack(future_stack=True)
    text = text[text.str.contains("[0-9]") & text.str.contains(f"[.,−]|{_SPACE}")]
    point = text.str.fullmatch(POINT)
    comma = text.str.fullmatch(COMMA)
    only_point = text[point & ~comma]
    only_comma = text[comma & ~point]

    def place(found: pd.Series) -> str:
        row, column = found.index[0]
        return f"row {row}: {column} is '{as_typed.at[row, column]}'"

    if len(only_point) and len(only_comma):
        raise InputError(f"{file} mixes decimal marks: in {place(only_point)}, and in {place(only_comma)}. Use one.")
    doubtful_marks = "," if point_is_usual else "[.,]"
    unclear = text[point & comma & text.str.contains(doubtful_marks)]
    if len(unclear) and only_point.empty and only_comma.empty:
        raise InputError(
            f"{file}, {place(unclear)}, which may have a decimal mark or a thousands separator. Save the numbers "
            "without thousands separators, or add a decimal to one of them."
        )
    grouping = r"\." if len(only_comma) else ","
    numbers = text[point | comma]
    ungrouped = numbers.str.replace(f"{grouping}|{_SPACE}", "", regex=True)
    plain = ungrouped.str.replace(",", ".").str.replace("−", "-")
    changed = plain[plain != numbers].unstack()
    return cells.assign(**{name: changed[name].combine_first(cells[name]) for name in changed})
