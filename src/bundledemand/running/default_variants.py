"""The variants that a dataset gets unless the user lists others. Each changes one of the dataset's own settings."""

from typing import Any

from bundledemand.running.sources import Source

Changes = dict[str, Any]
MARGINS = (0.15, 0.3)


def default_variants(source: Source) -> dict[str, Changes]:
    """By name, as the source's entry adds to them or leaves some out. One that would change nothing goes too."""
    variants = _of_the_model() | _of_conduct()
    if source.has("lines"):
        variants |= _of_markets(source)
    variants |= _of_the_paper() | source.own_variants
    wanted = {name: changes for name, changes in variants.items() if name not in source.without_variants}
    return {name: changes for name, changes in wanted.items() if changes != source.choices(*changes)}


def _of_the_model() -> dict[str, Changes]:
    return {"Category nest": {"category_nest": "estimated"}, "No category nest": {"category_nest": "none"}}


def _of_conduct() -> dict[str, Changes]:
    return {
        "Producers set prices": {"price_setter": "producers"},
        "Retailer sets prices": {"price_setter": "retailer"},
        **{f"Margin of {margin:.0%}": {"margin": margin} for margin in MARGINS},
    }


def _of_markets(source: Source) -> dict[str, Changes]:
    weeks = source.setting("period_weeks")
    unit = source.setting("unit_litres")
    lengths = [weeks // 2, 2 * weeks] if weeks > 1 else [2 * weeks]
    return {
        **{f"{length}-week periods": {"period_weeks": length} for length in lengths},
        "Half the unit": {"unit_litres": unit / 2},
        "Twice the unit": {"unit_litres": 2 * unit},
        "Without the largest 1%": {"largest_purchase": "1%"},
        "No limit on purchases": {"largest_purchase": None},
    }


def _of_the_paper() -> dict[str, Changes]:
    """Iaria and Wang's own checks, and the way back from each for a dataset that has it among its settings."""
    return {
        "Equal weights": {"allocation": "equal"},
        "Weights by units": {"allocation": "units"},
        "Never bought alone: dropped": {"never_alone": "drop"},
        "Never bought alone: split": {"never_alone": "split"},
        "Random coefficient on price": {"random_coefficient": "price"},
        "No random coefficient": {"random_coefficient": "none"},
    }
