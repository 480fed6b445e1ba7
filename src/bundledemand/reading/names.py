"""Names that a spreadsheet or another tool has changed."""

from collections.abc import Iterable

import pandas as pd

from bundledemand.core.notices import NoticeKind, Severity, tell

# What spreadsheets leave in a cell whose formula fails: Excel's and LibreOffice's words, also in German, French,
# Spanish, Italian, Dutch and Portuguese. `NA`, and a name such as `#1`, are not among them.
LOOKUP_ERROR = (
    r"(?i)#(?:N/A|N/D|NV|N/B)|#[¡¿]?(?:REF|VALUE|NAME|DIV/0|NUM|NULL|SPILL|CALC|FIELD|ERROR|BEZUG|WERT|ZAHL|VALEUR"
    r"|NOM|NOMBRE|VALOR|VALORE|RIF|NOME|VERW|WAARDE|NAAM)[!?]|Err:5[0-9]{2}"
)

FAILED_LOOKUP = NoticeKind("failed_lookup", Severity.CARE, "a name is a spreadsheet's error")


def tell_damaged_names(table: pd.DataFrame, columns: Iterable[str], file: str) -> None:
    """Tell of names in `columns` that stand for no one thing, such as the `#N/A` of a failed lookup.

    The table's index gives the rows. Columns that it lacks are passed over.
    """
    for name in columns:
        if name not in table:
            continue
        column = table[name]
        names = pd.Series(column.unique()).astype("str")
        for error in names[names.str.fullmatch(LOOKUP_ERROR, na=False)]:
            row = column.index[column == error][0]
            tell(
                FAILED_LOOKUP(
                    f"{file}, row {row}: {name} is '{error}', which a spreadsheet leaves where a lookup fails. All "
                    f"rows that have it count as one {name}. Fill in the right names."
                )
            )
