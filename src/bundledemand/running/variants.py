"""A dataset's variants: which there are, which cannot apply, and which job solves each."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

from bundledemand.core.errors import Problems
from bundledemand.ponl.model.estimators import ESTIMATORS
from bundledemand.running.default_variants import Changes, default_variants
from bundledemand.running.setting_model import OF_MARKETS, OF_SUPPLY
from bundledemand.running.settings import VARIANT_KEYS
from bundledemand.running.sources import Source
from bundledemand.validation.variant_terms import REPORTED, conclusions_of

# Variants that change only these have the same purchases to predict, and are told apart by held-out deviance.
JUDGED_BY_PREDICTION = {"characteristics", "instruments"}


class Batch(NamedTuple):
    """Variants that share their market tables, and so a job. `markets` are their changes to those tables' settings."""

    markets: Changes
    variants: list[dict[str, Any]]


class Variants:
    """One dataset's variants, as the rules see them.

    Attributes:
        changes: What each changes, by its name. The reported settings come first.
        obstacles: Why some of them cannot apply to this dataset.
    """

    def __init__(self, source: Source) -> None:
        self._source = source
        self.changes: dict[str, Changes] = {REPORTED: {}, **_declared(source)}
        found = {name: _obstacle(source, changes) for name, changes in self.changes.items()}
        self.obstacles = {name: reason for name, reason in found.items() if reason}

    def on_reported_markets(self) -> list[dict[str, Any]]:
        """The reported settings, and the variants that keep their market tables."""
        return self._all_batches[0].variants

    def batches(self) -> dict[str, Batch]:
        """The others, by the name of their job. It holds no value, so that other settings write the same files."""
        named = {}
        counts: Counter[str] = Counter()
        for batch in self._all_batches[1:]:
            stem = "-".join(batch.markets)
            counts[stem] += 1
            named[f"{stem}-{counts[stem]}"] = batch
        return named

    @cached_property
    def _all_batches(self) -> list[Batch]:
        batches: dict[str, Batch] = {}
        for name, changes in self.changes.items():
            if name not in self.obstacles:
                changed = _effective(self._source, changes)
                markets = {key: changed[key] for key in OF_MARKETS if key in changed}
                batches.setdefault(repr(markets), Batch(markets, [])).variants.append(self._fields(name))
        return list(batches.values())

    def _fields(self, name: str) -> dict[str, Any]:
        """Those of a `validation.robustness.Variant`."""
        changes = self.changes[name]
        values = self._source.choices("estimator", *OF_SUPPLY) | changes
        return {
            "name": name,
            "estimator": values["estimator"],
            "specification": self._source.specification(changes=changes),
            "supply": {key: values[key] for key in OF_SUPPLY},
            "held_out": any(map(self._is_judged, self.changes)) if name == REPORTED else self._is_judged(name),
        }

    def _is_judged(self, name: str) -> bool:
        keys = self.changes[name].keys()
        return bool(keys) and keys <= JUDGED_BY_PREDICTION and name not in self.obstacles


def questions(source: Source) -> dict[str, Any]:
    """The fields of a `validation.variant_scenarios.Questions`: the scenarios that the answer draws conclusions of."""
    declared = source.settings.scenarios(source.name)
    users = source.settings.users_scenarios(source.name)
    measures = {name: conclusions_of(name, fields, is_users=name in users) for name, fields in declared.items()}
    conclusions = {name: found for name, found in measures.items() if found}
    referred_to = {word for name in conclusions for word in _words_in(declared[name])}
    scenarios = {name: fields for name, fields in declared.items() if name in conclusions or name in referred_to}
    return {"scenarios": scenarios, "conclusions": conclusions, "externality": source.setting("externality")}


def _words_in(fields: Mapping[str, Any]) -> Iterator[str]:
    """The values that may name another scenario, as that of `same_sugar_as` does."""
    for value in fields.values():
        if isinstance(value, Mapping):
            yield from _words_in(value)
        elif isinstance(value, str):
            yield value


def values_tried(source: Source, key: str) -> list[Any]:
    """A setting's value for the dataset, and those that it has in the variants that apply."""
    variants = Variants(source)
    applied = [changes for name, changes in variants.changes.items() if name not in variants.obstacles]
    return [changes.get(key, source.setting(key)) for changes in applied]


def check_variants(sources: Sequence[Source]) -> None:
    """Refuse a variant of the user's own that applies to none of the datasets for which it is given."""
    obstacles: dict[str, dict[str, str | None]] = defaultdict(dict)
    problems = Problems()
    for source in sources:
        if not source.has("variants"):
            continue
        for key in VARIANT_KEYS:
            place = f"extra_datasets.{source.name}.{key}" if source.settings.is_overridden(source.name, key) else key
            for name, changes in (source.setting(key) or {}).items():
                reason = "its name stands for the settings themselves" if name == REPORTED else None
                obstacles[f"{place}.{name}"][source.name] = reason or _obstacle(source, changes)
    for place, by_dataset in obstacles.items():
        if all(by_dataset.values()):
            dataset, reason = next(iter(by_dataset.items()))
            problems.add(f"The setting {place} cannot apply to {dataset}, since {reason}.")
    problems.raise_if_any()


def _declared(source: Source) -> dict[str, Changes]:
    if not source.has("variants"):
        return {}
    listed = default_variants(source) if source.setting("variants") is None else source.setting("variants")
    declared = listed | source.setting("extra_variants")
    return {name: _without_synonym(changes) for name, changes in declared.items()}


def _without_synonym(changes: Changes) -> Changes:
    """Where `unit_size` is given, `unit_litres` has its value too."""
    return {key: value for key, value in changes.items() if key != "unit_size"}


def _effective(source: Source, changes: Changes) -> Changes:
    return {key: value for key, value in changes.items() if value != source.setting(key)}


def _obstacle(source: Source, changes: Changes) -> str | None:
    """Why a variant cannot apply to a dataset, as far as the settings tell."""
    changed = _effective(source, changes)
    values = source.choices("estimator", "random_coefficient") | changes
    estimator = ESTIMATORS[values["estimator"]]
    of_markets = [key for key in changes if key in OF_MARKETS]
    if of_markets and not source.has("lines"):
        return f"{of_markets[0]} builds markets from receipts, and these data are finished market tables"
    if "store_pools" in changed and not source.has("pools"):
        return "store_pools serves only your receipts and the Complete Journey"
    if "unit_litres" in changed and source.has("given_prices"):
        return "the table prices lists offers in the dataset's own unit"
    unread = set(changed.get("characteristics", [])) - set(source.setting("characteristics"))
    if unread and source.reader == "own" and source.has("lines"):
        return f"{min(unread)} is not read from the receipts unless the dataset's own characteristics name it"
    if "never_alone" in changed and estimator.keeps_bundles_whole:
        return f"{estimator.label} keeps every bundle whole; never_alone={changed['never_alone']} needs estimator=c2sls"
    if changed and values["random_coefficient"] != "none" and not estimator.allows_random_coefficient:
        return f"{estimator.label} has no random coefficient; only estimator=c2sls has one"
    return None
