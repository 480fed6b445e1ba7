"""Amounts as tills and accountants write them: with a currency, or negative as `(1.50)` or `1.50-`."""

import re
from typing import NamedTuple

import pandas as pd

from bundledemand.core.errors import InputError

# Codes of ISO 4217, without those that also name a measure, such as KGS and CUP.
CODES = (
    "AED|ARS|AUD|BAM|BDT|BGN|BHD|BOB|BRL|BYN|CAD|CHF|CLP|CNY|COP|CRC|CZK|DKK|DOP|DZD|EGP|ETB|EUR|GBP|GEL|GHS|GTQ|HKD|HRK|"
    "HUF|IDR|ILS|INR|IQD|IRR|ISK|JOD|JPY|KES|KRW|KWD|KZT|LKR|MAD|MDL|MKD|MXN|MYR|NGN|NOK|NPR|NZD|OMR|PEN|PHP|PKR|PLN|PYG|"
    "QAR|RMB|RON|RSD|RUB|SAR|SEK|SGD|THB|TND|TRY|TWD|TZS|UAH|UGX|USD|UYU|UZS|VES|VND|XAF|XOF|ZAR"
)
# The cent's sign is left out: `99¢` beside `1.50` must not be read as 99.
SIGNS = r"[A-Z]{0,3}\$|[£¥￥฿₡-₿円元]|(?:[Kk]r|S?Fr|Rs|Rp)\.?|zł|Kč|Ft|lei|RM|TL|[Ee]uros?|eur|usd|gbp"
SAME_CURRENCY = {"€": "EUR", "EURO": "EUR", "EUROS": "EUR", "£": "GBP", "US$": "USD", "₹": "INR", "ZŁ": "PLN"}

_CURRENCY = re.compile(f"{SIGNS}|{CODES}")
# A figure, and what stands on either side of it.
_PARTS = re.compile(
    r"(?P<before>[^0-9]*?)(?P<figure>(?:(?<![A-Za-z])[.,])?[0-9](?:[0-9.,'’\s]*[0-9])?)(?P<after>[^0-9]*)"
)
# The sign that marks stand for, with `x` for the figure. In `5,-` and `5.-` the dash stands for no cents.
_SIGN_OF = {"x": "", "+x": "", "x+": "", "x,-": "", "x.-": "", "-x": "-", "x-": "-", "(x)": "-"}
_MORE_THAN_A_FIGURE = "[^-+0-9.,eE]|[-+]$"


class Amount(NamedTuple):
    """A `figure` with any minus in front and its file's decimal mark, and its `currency`, which may be empty."""

    figure: str
    currency: str


def parse_amount(cell: str) -> Amount | None:
    """The amount in a cell, or None if it holds anything else."""
    parts = _PARTS.fullmatch(cell)
    if parts is None:
        return None
    around = f"{parts['before']}\0{parts['after']}"
    currencies = _CURRENCY.findall(around)
    marks = re.sub("[−–]", "-", "".join(_CURRENCY.sub("", around).split()))
    sign = None if "x" in marks else _SIGN_OF.get(marks.replace("\0", "x"))
    if sign is None or len(currencies) > 1:
        return None
    currency = "".join(currencies).upper().rstrip(".")
    return Amount(sign + parts["figure"], SAME_CURRENCY.get(currency, currency))


def without_currency(column: pd.Series, file: str) -> pd.Series:
    """Text cells with each amount as a bare figure. A column with two currencies is refused.

    One in which most different cells with a digit are no amounts holds labels, such as `50-100` and `100-`, and stays.
    """
    cells = column.dropna().drop_duplicates()
    cells = cells[cells.str.contains("[0-9]")]
    marked = cells[cells.str.contains(_MORE_THAN_A_FIGURE)]
    amounts = {cell: amount for cell in marked.tolist() if (amount := parse_amount(cell))}
    if not amounts or len(marked) - len(amounts) > len(cells) / 2:
        return column

    first_cell: dict[str, str] = {}
    for cell, amount in amounts.items():
        if amount.currency:
            first_cell.setdefault(amount.currency, cell)
    if len(first_cell) > 1:
        places = [f"'{cell}' in row {(column == cell).idxmax()}" for cell in first_cell.values()]
        raise InputError(
            f"{file}: {column.name} mixes currencies, with {places[0]} and {places[1]}. Convert all amounts to one "
            "currency, and write it in one way."
        )
    figures = column.map({cell: amount.figure for cell, amount in amounts.items()})
    return figures.fillna(column).astype(column.dtype)
