"""The four columns of Table 3, as variations on the full model."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import pandas as pd

from bundledemand.complements import terms
from bundledemand.complements.estimator import Problem
from bundledemand.complements.fit import ComplementsFit
from bundledemand.complements.model import ComplementsModel
from bundledemand.complements.parameters import parameters_of
from bundledemand.complements.specification import COMMON_SYNERGY, ComplementsSpecification
from bundledemand.core.amounts import require_tax_in_range
from bundledemand.core.errors import InputError, Problems, suggestion
from bundledemand.core.storage import notice_table
from bundledemand.markets.shares import ProductShares
from bundledemand.supply.levers.base import ALL
from bundledemand.supply.levers.firms import LARGEST
from bundledemand.supply.names import producers_named

# The diagnostics that are lists, and so have no place in a flat table.
LISTED_DIAGNOSTICS = ["objectives", "held", "at_edge", "traps"]


def variant(full: ComplementsSpecification, name: str, shares: ProductShares) -> ComplementsSpecification:
    """The specification of one column: `full`, `model_2` with one synergy, `model_1` with none, or `iv_regression`."""
    if name == "full":
        return full
    of_products = [name for name in full.correlated if name in full.random]
    correlated = of_products if len(of_products) > 1 else []
    plain = replace(full, synergies={}, random_synergies={}, synergy_demographics={}, correlated=correlated)
    if name == "iv_regression":
        return replace(
            plain,
            fixed_effects=_regression_effects(full, shares),
            random={},
            correlated=[],
            demographics={},
            joint=[],
            optimal_instruments=False,
            fixed={},
            start={},
            steps=1,
        )
    gone = {parameter.name for parameter in parameters_of(full) if parameter.of_bundles}
    return replace(
        plain,
        synergies=COMMON_SYNERGY if name == "model_2" else {},
        fixed={key: value for key, value in full.fixed.items() if key not in gone},
        start={key: value for key, value in full.start.items() if key not in gone},
    )


def _regression_effects(full: ComplementsSpecification, shares: ProductShares) -> list[str]:
    """The full model's effects, those of stores, and those of periods unless a date is crossed with another column."""
    crossed = [column for effect in full.fixed_effects if " & " in effect for column in effect.split(" & ")]
    dated = any(_is_a_date(shares, column) for column in crossed)
    wanted = ["store"] if dated else ["store", "period"]
    added = [column for column in wanted if column in shares.shares]
    return list(dict.fromkeys([*full.fixed_effects, *added]))


def _is_a_date(shares: ProductShares, column: str) -> bool:
    """Whether a column changes with the period, and with nothing else."""
    values = terms.column_of(shares, column)
    if "period" not in shares.shares:
        return False
    fixed_within_periods = values.groupby(shares.shares["period"]).nunique().max() == 1
    return bool(fixed_within_periods and values.nunique() > 1)


def check_settings(shares: ProductShares, settings: Mapping[str, Any], tax: float | None = None) -> None:
    """Every name in complements_model, complements_groupings and complements_merger must be in the shares.

    `tax` is complements_tax, if the user gave it, and must be in proportion to the prices.
    """
    problems = Problems()
    with problems.catching():
        specification = ComplementsSpecification(**settings["complements_model"])
        Problem(ComplementsModel(shares, specification))
    _check_groupings(shares, settings["complements_groupings"], problems)
    with problems.catching():
        _check_merger(shares, list(settings["complements_merger"]))
    if tax is not None:
        with problems.catching():
            _check_tax(shares, tax)
    problems.raise_if_any()


def _check_groupings(shares: ProductShares, groupings: Mapping[str, Mapping[str, str]], problems: Problems) -> None:
    known = set(shares.shares["category"])
    for table, columns in groupings.items():
        for category, column in columns.items():
            with problems.catching():
                terms.column_of(shares, column)
            if category not in known:
                problems.add(
                    f"complements_groupings, {table}: there is no category '{category}'. {suggestion(category, known)}"
                )


def _check_merger(shares: ProductShares, merger: list[str]) -> None:
    if merger in ([LARGEST], [ALL]):
        return
    try:
        producers_named(merger, set(shares.shares["producer"]), "complements_merger")
    except InputError as error:
        raise InputError(
            f"{error} In IRI's files, a category's producer_column, under the setting categories, says which column "
            "names its producers."
        ) from None


def _check_tax(shares: ProductShares, tax: float) -> None:
    rows = shares.shares
    prices = rows[rows["category"] == rows["category"].min()].groupby("product", observed=True)["price"].median()
    advice = "It is in the money of your prices, per unit."
    require_tax_in_range(tax / prices.min(), f"complements_tax is {tax:g}", prices.idxmin(), advice)


class ComplementsTables(NamedTuple):
    """Several fits as flat tables. The first column of each, `model`, names the fit."""

    estimates: pd.DataFrame
    diagnostics: pd.DataFrame
    warnings: pd.DataFrame
    joint: pd.DataFrame


def summaries(fits: Mapping[str, ComplementsFit]) -> ComplementsTables:
    estimates = {name: fit.estimates.join(fit.intervals) for name, fit in fits.items()}
    diagnostics = pd.DataFrame({"model": name, **fit.diagnostics} for name, fit in fits.items())
    warnings = [notice_table(fit.warnings, model=name) for name, fit in fits.items()]
    joint = {name: fit.joint() for name, fit in fits.items()}
    return ComplementsTables(
        estimates=pd.concat(estimates, names=["model"]).reset_index(),
        diagnostics=diagnostics.drop(columns=LISTED_DIAGNOSTICS, errors="ignore"),
        warnings=pd.concat(warnings, ignore_index=True),
        joint=pd.concat(joint, names=["model", None]).reset_index("model"),
    )
