"""Two optional columns of `prices`, which say what a ban on multi-buy deals would change. They are our extension.

`offer_packs` lists the packs that the offer holds on average, each as a count and a size in units: `2x1.5+0.25x3`.
`deal_saving` is the share of the packs' own prices that deals take off the offer.
"""

import re
from collections.abc import Iterable

import pandas as pd

from bundledemand.core.errors import Problems
from bundledemand.reading.columns import report_cells, require_that

OFFER_PACKS = "offer_packs"
DEAL_SAVING = "deal_saving"

_NUMBER = r"\s*(\d+\.?\d*(?:e[-+]\d+)?|\.\d+)\s*"
_PACKS = re.compile(f"{_NUMBER}x{_NUMBER}")
_LIST = re.compile(rf"{_PACKS.pattern}(\+{_PACKS.pattern})*")


def packs_text(counts: Iterable[float], sizes: Iterable[float]) -> str:
    """A cell of `offer_packs`."""
    return "+".join(f"{count:.6g}x{size:.6g}" for count, size in zip(counts, sizes, strict=True) if count > 0)


def packs_in(text: str) -> list[tuple[float, float]]:
    """The count and the size of each pack in a cell of `offer_packs`."""
    return [(float(count), float(size)) for count, size in _PACKS.findall(text)]


def check_packs(prices: pd.DataFrame, file: str, problems: Problems) -> None:
    """Report the cells of the two columns that cannot be used. Either may have gaps."""
    if DEAL_SAVING in prices:
        saving = prices[DEAL_SAVING].fillna(0)
        require_that((saving >= 0) & (saving < 1), saving, "a share from 0 to below 1", file, problems)
    if OFFER_PACKS in prices:
        cells = prices[OFFER_PACKS]
        unreadable = [text for text in cells.dropna().unique() if text != "" and not _is_list(str(text))]
        if unreadable:
            report_cells(
                cells[cells.isin(unreadable)],
                lambda text: f"{OFFER_PACKS} is '{text}', but must list positive counts and sizes, as in 2x1.5+1x3.",
                file,
                problems,
            )


def _is_list(text: str) -> bool:
    return bool(_LIST.fullmatch(text)) and all(count > 0 and size > 0 for count, size in packs_in(text))
