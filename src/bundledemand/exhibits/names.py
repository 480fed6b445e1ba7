"""Names as a reader sees them. Files, settings and CSV cells keep the names that programs use."""

import re

PAPERS = {"iaria_wang": "Iaria and Wang", "wang": "Wang", "sun": "Sun"}
ESTIMATORS = {"c2sls": "C2SLS", "zero_robust": "the zero-robust estimator", "all_offers": "the all-offer estimator"}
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
# Lower-case words joined by underscores, unless they are a setting with its value, a file, or quoted as code.
_IDENTIFIER = re.compile(r"(?<![\w=/`])[a-z][a-z0-9]*(?:_[a-z0-9]+)+(?![\w=`]|\.\w)")


def fit_name(estimator: str, nesting: str) -> str:
    return f"{ESTIMATORS[estimator]} with {NESTINGS[nesting]}"


def readable(text: str) -> str:
    """`milk_drinks` reads as milk drinks, and `child_0_5` as child 0–5."""
    spaced = _IDENTIFIER.sub(lambda found: re.sub(r"(?<=\d)_(?=\d)", "–", found[0]).replace("_", " "), text)
    return re.sub(r"(?<=[a-z]\.)_(?=[a-z])", " ", spaced)
