"""What follows from the settings for the Complete Journey, before any job runs. Its folder is the package's."""

from collections.abc import Mapping
from typing import Any

from bundledemand.sources.search import Survey


def is_soft_drinks(category: str) -> bool:
    return category.strip().upper() == "SOFT DRINKS"


def survey(folder: None, settings: Mapping[str, Any]) -> Survey:
    """Any category but soft drinks is measured in ounces, and has other producers."""
    category = settings["category"]
    defaults: dict[str, Any] = {}
    if category is not None and not is_soft_drinks(category):
        defaults = {"size_label": "ounce", "producer_classes": {}}
    return Survey(supplies=set(), defaults=defaults, files={}, warnings=[])
