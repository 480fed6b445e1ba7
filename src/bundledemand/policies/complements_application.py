"""The four columns of Table 3, as variations on the full model."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from bundledemand.complements import terms
from bundledemand.complements.estimator import Problem
from bundledemand.complements.fit import ComplementsFit
from bundledemand.complements.model import ComplementsModel
from bundledemand.complements.specification import COMMON_SYNERGY, ComplementsSpecification
from bundledemand.core.errors import Problems, suggestion
from bundledemand.markets.shares import ProductShares
from bundledemand.supply.scenario import LARGEST


def variant(full: ComplementsSpecification, name: str, shares: ProductShares) -> ComplementsSpecification:
    """The IV regression adds period effects, unless the full model crosses some kind of date with another column."""
    if name == "full":
        return full
    plain = replace(full, random_synergies={}, synergy_demographics={})
    if name == "iv_regression":
        crossed = {column for effect in full.fixed_effects if " & " in effect for column in effect.split(" & ")}
        dated = any(_is_a_date(shares, column) for column in crossed)
        added = [column for column in ("store", *["period"] * (not dated)) if column in shares.shares]
        nothing: dict[str, Any] = {key: {} for key in ("random", "demographics", "synergies", "fixed", "start")}
        effects = list(dict.fromkeys([*full.fixed_effects, *added]))
        return replace(plain, **nothing, joint=[], optimal_instruments=False, fixed_effects=effects, steps=1)
    gone = (*(f"sigma[{key}]" for key in full.random_synergies), *(f"pi[{key}]" for key in full.synergy_demographics))
    fixed, start = (
        {key: value for key, value in given.items() if not key.startswith(("gamma[", *gone))}
        for given in (full.fixed, full.start)
    )
    return replace(plain, synergies=COMMON_SYNERGY if name == "model_2" else {}, fixed=fixed, start=start)


def _is_a_date(shares: ProductShares, column: str) -> bool:
    """Whether it changes with the period, and with nothing else."""
    values = terms.column_of(shares, column)
    return "period" in shares.shares and values.groupby(shares.shares["period"]).nunique().max() == 1 < values.nunique()


def check_settings(shares: ProductShares, settings: Mapping[str, Any]) -> None:
    """Every name in complements_model, complements_groupings and complements_merger must be in the shares."""
    problems, rows = Problems(), shares.shares
    with problems.catching():
        model = ComplementsSpecification(**settings["complements_model"])
        Problem(ComplementsModel(shares, model))
    for table, columns in settings["complements_groupings"].items():
        for category, column in columns.items():
            with problems.catching():
                terms.column_of(shares, column)
            if category not in (known := set(rows["category"])):
                problems.add(
                    f"complements_groupings, {table}: there is no category '{category}'. {suggestion(category, known)}"
                )
    merger, producers = list(settings["complements_merger"]), set(rows["producer"])
    problems.add_each(
        [name for name in merger if name not in producers and merger != [LARGEST]],
        lambda name: (
            f"complements_merger: no producer is called '{name}'. {suggestion(name, producers)} In IRI's files, "
            "producer_column says which column names the producers."
        ),
    )
    if len(set(merger)) == 1 and merger != [LARGEST]:
        problems.add("complements_merger: a merger needs at least two producers.")
    problems.raise_if_any()


def summaries(
    fits: Mapping[str, ComplementsFit], about_data: Sequence[str] = ()
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """Estimates, diagnostics and warnings as flat tables."""
    estimates = pd.concat(
        {name: fit.estimates.join(fit.intervals) for name, fit in fits.items()}, names=["model"]
    ).reset_index()
    diagnostics = pd.DataFrame({"model": name, **fit.diagnostics} for name, fit in fits.items())
    warnings = [(name, warning) for name, fit in fits.items() for warning in (*fit.warnings, *about_data)]
    return (
        estimates,
        diagnostics.drop(columns=["objectives", "held", "at_edge", "traps"], errors="ignore"),
        pd.DataFrame(warnings, columns=["model", "warning"]),
    )


def joint_table(fits: Mapping[str, ComplementsFit]) -> pd.DataFrame:
    return pd.concat({name: fit.joint() for name, fit in fits.items()}, names=["model", None]).reset_index("model")
