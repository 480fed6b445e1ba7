"""What a dataset's settings ask of the PONL beside its scenarios' effects: merger screens, and sweeps."""

from typing import Any

from bundledemand.running.sources import Source


def ownership_changes(source: Source) -> list[str]:
    """The names of the scenarios that change owners."""
    scenarios = source.settings.scenarios(source.name)
    return [name for name, fields in scenarios.items() if fields.get("merge") or fields.get("owners")]


def sweeps_of(source: Source) -> dict[str, dict[str, Any]]:
    """The fields of each `Sweep`. They leave out what is drawn and the other scenarios, on which no curve depends."""
    scenarios = source.settings.scenarios(source.name)
    return {
        name: {"others": scenarios.get(sweep.get("scenario"), {}), "field": sweep["field"], "values": sweep["values"]}
        for name, sweep in source.setting("sweeps").items()
    }


def drawn_measures(source: Source) -> dict[str, str]:
    """The measure that each sweep's curve shows."""
    usual = "volume_percent" if source.setting("externality") is None else "welfare_change"
    return {name: sweep.get("measure") or usual for name, sweep in source.setting("sweeps").items()}
