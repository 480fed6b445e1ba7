"""Household groups, as the settings declare them: ranges of one trait, or of several crossed."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple, TypeAlias, get_args

import pandas as pd

from bundledemand.core.errors import InputError, suggestion

TraitName = Literal["household_size", "income", "children", "past_litres"]
UnknownTraits = Literal["auto", "group", "drop"]
Groups: TypeAlias = Sequence[str] | Mapping[str, Sequence[str]]
# The group of the trips of which a trait is not known.
UNKNOWN = "unknown"
_RANGE = re.compile(r"(?P<name>[^:]+):(?P<lowest>[0-9]*\.?[0-9]+\.?)(?:(?P<open>\+)|-(?P<highest>[0-9]*\.?[0-9]+\.?))?")


class Range(NamedTuple):
    """The values of a trait that go by one `name`, both ends included, and the `text` that declares them."""

    name: str
    lowest: float
    highest: float
    text: str


class Grouping:
    """The groups of a dataset.

    Args:
        groups: Ranges of `group_by`, like `single:1`, `small:2-3` and `large:4+`; or one bare name, for one group of
            all trips; or ranges under the name of each trait. Several traits are crossed, into groups like
            `low/heavy`, whose parts are in the order of `TraitName`.
        group_by: The trait of ranges that are not listed under one.

    Attributes:
        ranges: Those of each trait in use. There is none for a single group.
    """

    def __init__(self, groups: Groups, group_by: str) -> None:
        self._only_name = None
        if isinstance(groups, Mapping):
            declared = groups
        elif len(groups) == 1 and ":" not in groups[0]:
            self._only_name = groups[0]
            declared = {}
        else:
            declared = {group_by: groups}
        if not (self._only_name or (declared and all(declared.values()))):
            raise InputError("groups: no range is given. Write groups like single:1, or set groups=all for one group.")

        traits = get_args(TraitName)
        for trait in declared:
            if trait not in traits:
                raise InputError(f"groups: households cannot be grouped by '{trait}'. {suggestion(trait, traits)}")
        self.ranges = {trait: [_range(text) for text in declared[trait]] for trait in traits if trait in declared}

    def of(self, trips: pd.DataFrame) -> pd.Series:
        """The group of each row, from its column for each trait.

        It is missing if a known value is in no range, and otherwise `UNKNOWN` if any value is missing.
        """
        if self._only_name:
            return pd.Series(self._only_name, index=trips.index)
        values = trips[list(self.ranges)]
        names = values.assign(**{trait: _named(values[trait], ranges) for trait, ranges in self.ranges.items()})
        in_no_range = (values.notna() & names.isna()).any(axis="columns")

        first, *others = self.ranges
        group = names[first]
        for trait in others:
            group = group.str.cat(names[trait], sep="/")
        return group.fillna(UNKNOWN).mask(in_no_range)


def _range(text: str) -> Range:
    match = _RANGE.fullmatch(text)
    if match is None:
        raise InputError(f"groups: cannot read '{text}'. Write groups like single:1, small:2-3 or large:4+.")
    lowest = float(match["lowest"])
    highest = math.inf if match["open"] else float(match["highest"] or lowest)
    if highest < lowest:
        raise InputError(f"groups: '{text}' ends before it starts. Put the lower value first.")
    return Range(match["name"], lowest, highest, text)


def _named(values: pd.Series, ranges: Sequence[Range]) -> pd.Series:
    """The name of each value's range, if it is in one."""
    names = pd.Series(None, index=values.index, dtype=object)
    for one in ranges:
        member = values.between(one.lowest, one.highest)
        if names[member].notna().any():
            raise InputError(f"groups: '{one.text}' overlaps an earlier group.")
        names = names.mask(member, one.name)
    return names
