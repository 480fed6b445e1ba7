"""How a model's table of offers names the characteristics that a scenario can change."""

from collections.abc import Iterable

PREFIX = "characteristic "


def characteristic_column(name: str) -> str:
    """The prefix keeps a user's name apart from the table's own columns."""
    return f"{PREFIX}{name}"


def characteristics_among(columns: Iterable[str]) -> list[str]:
    return [column.removeprefix(PREFIX) for column in columns if column.startswith(PREFIX)]
