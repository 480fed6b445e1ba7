"""The words that the variants' rules, tables and exhibits share. The workflow imports this as it starts."""

from collections.abc import Mapping
from enum import StrEnum
from typing import Any

# The name of the row that changes nothing.
REPORTED = "As reported"
# Percentages, which compare across units and periods. Without true sizes, volume is units.
OF_A_POLICY = ["volume_percent", "profit_percent", "compensating_variation_percent"]
OF_A_MERGER = ["price_percent"]


class Status(StrEnum):
    """How a variant ended. Only those that are `OK` count in a range. One is `UNRELIABLE` if a warning is grave."""

    OK = "ok"
    UNRELIABLE = "unreliable"
    FAILED = "failed"
    NOT_APPLICABLE = "not_applicable"


def conclusions_of(scenario: str, fields: Mapping[str, Any], is_users: bool) -> list[str]:
    """The measures of a scenario whose signs the answer checks. Of the default scenarios, only two have any."""
    if is_users:
        return OF_A_POLICY + OF_A_MERGER if fields.get("merge") else OF_A_POLICY
    return {"linear": OF_A_POLICY, "merger": OF_A_MERGER}.get(scenario, [])
