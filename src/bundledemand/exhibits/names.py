"""Names as a reader sees them. Files, settings and CSV cells keep the names that programs use."""

import re

from bundledemand.ponl.model.estimators import ESTIMATORS

PAPERS = {"iaria_wang": "Iaria and Wang", "wang": "Wang", "sun": "Sun"}
NESTINGS = {
    "common": "one λ",
    "by_group": "a λ per group",
    "by_group_producer": "a λ per group and class of producers",
    "by_product": "a λ per product",
}
SCENARIOS = {
    "linear": "Ban",
    "linear_as_printed": "Ban, as printed",
    "linear_sugary": "Ban, sugary",
    "sugar_tax": "Sugar tax",
    "equivalent_tax": "Equivalent tax",
    "merger": "Merger",
}
# For a figure, which has the room, and may be seen without its notes.
SCENARIOS_IN_FULL = SCENARIOS | {
    "linear": "Ban on quantity discounts",
    "linear_as_printed": "The ban, as printed",
    "linear_sugary": "The ban, sugary products",
    "no_multibuy": "Ban on multi-buys",
}
# Lower-case words joined by underscores, unless they are a setting with its value, a file, or quoted as code.
_IDENTIFIER = re.compile(r"(?<![\w=/`])[a-z][a-z0-9]*(?:_[a-z0-9]+)+(?![\w=`]|\.\w)")
_BETWEEN_DIGITS = re.compile(r"(?<=\d)_(?=\d)")
_AFTER_ABBREVIATION = re.compile(r"(?<=[a-z]\.)_(?=[a-z])")


def fit_name(estimator: str, nesting: str) -> str:
    """How a sentence names a fit of the PONL."""
    return f"{ESTIMATORS[estimator].label} with {NESTINGS[nesting]}"


def scenario_label(name: str) -> str:
    """How a figure names a scenario. The user's own keep their words."""
    words = readable(name)
    return SCENARIOS_IN_FULL.get(name, words[:1].upper() + words[1:])


def readable(text: str) -> str:
    """Text without its names' underscores: `milk_drinks` reads as milk drinks, and `child_0_5` as child 0–5."""
    spaced = _IDENTIFIER.sub(_as_words, text)
    return _AFTER_ABBREVIATION.sub(" ", spaced)


def _as_words(identifier: re.Match[str]) -> str:
    return _BETWEEN_DIGITS.sub("–", identifier[0]).replace("_", " ")


def subscript(name: str) -> str:
    """What a parameter's name has in brackets: `milk` for `alpha[milk]`, and nothing for `alpha`."""
    return name.partition("[")[2].removesuffix("]")
