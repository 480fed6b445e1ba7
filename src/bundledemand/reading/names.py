"""Names that a spreadsheet or another tool has changed."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from bundledemand.core.notices import NoticeKind, Severity, tell

# What spreadsheets leave in a cell whose formula fails: Excel's and LibreOffice's words, also in German, French,
# Spanish, Italian, Dutch and Portuguese. `NA`, and a name such as `#1`, are not among them.
LOOKUP_ERROR = (
    r"(?i)#(?:N/A|N/D|NV|N/B)|#[¡¿]?(?:REF|VALUE|NAME|DIV/0|NUM|NULL|SPILL|CALC|FIELD|ERROR|BEZUG|WERT|ZAHL|VALEUR"
    r"|NOM|NOMBRE|VALOR|VALORE|RIF|NOME|VERW|WAARDE|NAAM)[!?]|Err:5[0-9]{2}"
)

# A whole number as a float is written: `3.0`, `3,00`, or R's `1e+05` and `1.2e+07`. `1.000` may be a thousand.
MADE_A_FLOAT = r"(?:-?(?:0|[1-9][0-9]*)[.,]00?|[1-9](?:\.[1-9])?e\+(?:0[5-9]|1[0-4]))"
# Any other name with an exponent has been rounded.
ROUNDED = r"[1-9](?:[.,][0-9]+)?[eE]\+[0-9]{2,3}"

FAILED_LOOKUP = NoticeKind("failed_lookup", Severity.CARE, "a name is a spreadsheet's error")
LOST_DIGITS = NoticeKind("lost_digits", Severity.CARE, "some identifiers have lost digits")


def whole_name(name: str) -> str:
    """`3.0` as `3`. Any other name stays, so that `007` is not `7`, nor `1.10` `1.1`."""
    if not re.fullmatch(MADE_A_FLOAT, name):
        return name
    return f"{float(name):.0f}" if "e" in name else name.rstrip("0")[:-1]


def tell_damaged_names(table: pd.DataFrame, columns: Iterable[str], file: str) -> None:
    """Tell of names in `columns` that stand for no one thing: the `#N/A` of a failed lookup, or `1.23457E+11`.

    The table's index gives the rows. Columns that it lacks are passed over.
    """
    for name in columns:
        if name not in table or table[name].dtype.kind not in "fOU":
            continue
        cells = table[name].dropna().drop_duplicates()
        if cells.dtype.kind == "f":
            # Beyond this, floats skip whole numbers. Stata's default type ends at 16,777,216.
            exact = 2.0 ** (np.finfo(cells.to_numpy().dtype).nmant + 1)
            _tell_rounded(cells[cells.abs() > exact].head(1).map("{:.0f}".format), file)
            continue
        cells = cells.astype("str")
        for row, error in cells[cells.str.fullmatch(LOOKUP_ERROR)].items():
            tell(
                FAILED_LOOKUP(
                    f"{file}, row {row}: {name} is '{error}', which a spreadsheet leaves where a lookup fails. The "
                    f"rows that have it cannot be told apart by {name}. Fill in the right names."
                )
            )
        with_exponent = cells[cells.str.fullmatch(ROUNDED)]
        _tell_rounded(with_exponent[~with_exponent.str.fullmatch(MADE_A_FLOAT)], file)


def _tell_rounded(cells: pd.Series, file: str) -> None:
    if cells.empty:
        return
    tell(
        LOST_DIGITS(
            f"{file}, row {cells.index[0]}: {cells.name} is '{cells.iloc[0]}', a long number that a program has "
            "rounded, so different ones may have become one. Export the table again from its source, with "
            f"{cells.name} as text."
        )
    )
