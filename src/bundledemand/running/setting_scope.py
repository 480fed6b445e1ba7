"""Which datasets each setting serves, and the notices about those that a user gives in vain.

A setting has the scope of its section in `setting_model.py`, unless `SCOPES` gives it another.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from bundledemand.core.notices import Notice, NoticeKind, Severity
from bundledemand.markets.groups import Groups
from bundledemand.running.setting_model import (
    FitSettings,
    MarketSettings,
    PolicySettings,
    SpecificationFields,
    SunSettings,
    VariantSettings,
    WangSettings,
)
from bundledemand.running.settings import Settings
from bundledemand.running.sources import Source
from bundledemand.running.variants import values_tried

NO_EFFECT = NoticeKind("setting_without_effect", Severity.NOTE, "a setting has no effect")


class Scope(NamedTuple):
    """The datasets on which a setting acts: in `words`, and as the test that a source passes if it is among them."""

    words: str
    holds: Callable[[Source], bool]


def _supplying(words: str, *supplies: str) -> Scope:
    return Scope(words, lambda source: any(map(source.has, supplies)))


def _ponl_with(words: str, holds: Callable[[Source], bool]) -> Scope:
    return Scope(f"the PONL, with {words}", lambda source: PONL.holds(source) and holds(source))


def _is_receipts(source: Source) -> bool:
    return source.reader == "own" and source.has("lines")


def _has_random_coefficient(source: Source) -> bool:
    return any(kind != "none" for kind in values_tried(source, "random_coefficient"))


def _has_producer_classes(source: Source) -> bool:
    return "by_group_producer" in [*source.setting("specifications"), *values_tried(source, "specification")]


def _grouped(words: str, holds: Callable[[Groups], bool]) -> Scope:
    return Scope(
        f"receipts and scanner files, with {words}",
        lambda source: source.has("lines") and any(map(holds, values_tried(source, "groups"))),
    )


def _are_listed_ranges(groups: Groups) -> bool:
    return isinstance(groups, Sequence) and ":" in groups[0]


def _have_ranges(groups: Groups) -> bool:
    return isinstance(groups, Mapping) or _are_listed_ranges(groups)


def _in_a_scenario(stand_in: str) -> Scope:
    def holds(source: Source) -> bool:
        declared = source.setting("scenarios") | source.setting("extra_scenarios")
        return any(value in (stand_in, [stand_in]) for fields in declared.values() for value in fields.values())

    return _ponl_with(f"a scenario that holds {stand_in}", holds)


LINES = _supplying("receipts and scanner files, from which it builds tables", "lines")
PONL = _supplying("data for the PONL", "lines", "market_tables")
WANG = _supplying("data for Wang's model", "category_sales", "receipt_shares", "product_shares")
SUN = _supplying("data for Sun's model", "goods", "receipt_panel", "panel")
WITH_FIRMS = Scope("data for the PONL or for Wang's model", lambda source: PONL.holds(source) or WANG.holds(source))
IRI = Scope("files in IRI's layout", lambda source: source.reader == "iri")
NIELSEN = Scope("NielsenIQ's files", lambda source: source.reader == "nielsen")
GOODS = _supplying("Sun's model on IRI's layout and on the Complete Journey", "goods")

SECTION_SCOPES = {
    MarketSettings: LINES,
    FitSettings: PONL,
    SpecificationFields: PONL,
    PolicySettings: PONL,
    VariantSettings: PONL,
    WangSettings: WANG,
    SunSettings: SUN,
}
SCOPES = {key: scope for section, scope in SECTION_SCOPES.items() for key in section.model_fields}
SCOPES |= {key: NIELSEN for key in SCOPES if key.startswith("nielsen_")}
SCOPES |= dict.fromkeys(["iri_years", "iri_outlets", "producers", "producer_column", "cities"], IRI)
SCOPES |= dict.fromkeys(["price_setter", "margin"], WITH_FIRMS)
SCOPES |= {
    "data_dir": Scope("iri, nielsen and own, which datasets must list", lambda source: source.needs_data_dir),
    "sugar_table": Scope(
        "real receipts and scanner files; market tables have sugar_oz in products",
        lambda source: source.has("lines") and not source.has("sugar"),
    ),
    "category": _supplying("your receipts and the Complete Journey", "any_category"),
    "store_pools": _supplying("your receipts and the Complete Journey", "pools"),
    "implausible_packs": Scope(
        "receipts, NielsenIQ's panel and the Complete Journey",
        lambda source: source.has("lines") and not IRI.holds(source),
    ),
    "group_by": _grouped("groups that are a plain list of ranges", _are_listed_ranges),
    "unknown_traits": _grouped("groups that have ranges", _have_ranges),
    "money_label": PONL,
    "category_column": Scope("your receipts", _is_receipts),
    "producer_classes": _ponl_with("the specification by_group_producer", _has_producer_classes),
    "integration": _ponl_with("a random_coefficient", _has_random_coefficient),
    "quadrature_nodes": _ponl_with("a random_coefficient", _has_random_coefficient),
    "sugar_tax": _in_a_scenario("$sugar_tax"),
    "merger": _in_a_scenario("$merger"),
    "categories": _supplying("Wang's model on scanner files and on the Complete Journey", "category_sales"),
    "complements_city": IRI,
    "population": IRI,
    "income_cuts": _supplying("Wang's model on receipts and scanner files", "category_sales", "receipt_shares"),
    "goods": GOODS,
    "probit_year": Scope("IRI's own files", lambda source: IRI.holds(source) and not source.simulated),
    "probit_cities": GOODS,
    "probit_sample": _supplying("Sun's model on receipts and on NielsenIQ's panel", "receipt_panel"),
}


def without_effect(settings: Settings, sources: Sequence[Source]) -> list[Notice]:
    """A notice for each setting that acts on none of the run's `sources`, or not on the one that it is given for."""
    notices = []
    for key in settings.choices_for(None):
        reached = [source for source in sources if not settings.is_overridden(source.name, key)]
        if not reached:
            notices.append(NO_EFFECT(f"The setting {key} has no effect, since every dataset of the run has its own."))
        elif not any(map(SCOPES[key].holds, reached)):
            notices.append(_notice(key, key, reached))
    for source in sources:
        for key in settings.choices_for(source.name):
            if not SCOPES[key].holds(source):
                notices.append(_notice(f"extra_datasets.{source.name}.{key}", key, [source]))
    return notices


def _notice(place: str, key: str, sources: Sequence[Source]) -> Notice:
    names = " or ".join(source.name for source in sources)
    return NO_EFFECT(f"The setting {place} has no effect on {names}. It serves only {SCOPES[key].words}.")
