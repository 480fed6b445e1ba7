"""The scenarios that every variant solves, restated so that they mean the same in another unit."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from bundledemand.core.notices import tell
from bundledemand.supply.counterfactuals import SKIPPED
from bundledemand.supply.externality import Externality, rates_of
from bundledemand.supply.levers.base import with_numbers
from bundledemand.supply.scenario import Scenario

# The power of the unit's size by which each field that holds numbers grows: twice the unit bears twice the tax.
UNIT_POWERS = {"unit_tax": 1, "price_floor": 1, "portion_cap": -1} | dict.fromkeys(
    ["sugar_tax", "ad_valorem_tax", "cost_change", "characteristics", "price_change", "pass_through"], 0
)


class Questions(NamedTuple):
    """What is asked of every variant.

    Attributes:
        scenarios: The fields of each scenario to solve, by name, in the dataset's own unit.
        conclusions: For those that the answer speaks of, the measures whose signs it checks.
        externality: The dataset's, in its own unit.
    """

    scenarios: Mapping[str, Mapping[str, Any]]
    conclusions: Mapping[str, Sequence[str]]
    externality: Externality | None = None

    def externality_in_unit(self, ratio: float) -> Externality | None:
        """The externality for a unit `ratio` times as large. An ounce of sugar stays an ounce."""
        if self.externality is None:
            return None
        return {base: rate * ratio if base == "volume" else rate for base, rate in rates_of(self.externality).items()}

    def in_unit(self, ratio: float) -> dict[str, Scenario]:
        """The scenarios for a unit `ratio` times as large. One that cannot be restated is skipped, with a notice."""
        if ratio == 1:
            return {name: Scenario(**fields) for name, fields in self.scenarios.items()}
        restated = {}
        for name, fields in self.scenarios.items():
            if unknown := [key for key, value in fields.items() if key not in UNIT_POWERS and _holds_number(value)]:
                tell(SKIPPED(f"Scenario {name} is skipped, since its {unknown[0]} may depend on the unit."))
                continue
            powers = {key: power for key, power in UNIT_POWERS.items() if power and key in fields}
            scaled = {key: with_numbers(fields[key], times=ratio**power) for key, power in powers.items()}
            restated[name] = Scenario(**{**fields, **scaled})
        return restated


def _holds_number(value: Any) -> bool:
    if isinstance(value, Mapping):
        return any(map(_holds_number, value.values()))
    return isinstance(value, int | float) and not isinstance(value, bool)
