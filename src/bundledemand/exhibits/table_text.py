"""A table once its numbers have become text, which is what LaTeX and HTML are made from."""

from typing import NamedTuple


class ColumnSpan(NamedTuple):
    """A heading above `width` columns. It is empty above columns that have none."""

    heading: str
    width: int


class PanelText(NamedTuple):
    """A block of lines, each a label and then a cell for each column."""

    heading: str
    lines: list[list[str]]


class TableText(NamedTuple):
    """The `spans` above the columns, if any has one; the columns' `names`; and the `panels` of lines."""

    spans: list[ColumnSpan]
    names: list[str]
    panels: list[PanelText]
