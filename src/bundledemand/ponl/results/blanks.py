"""Why some of a fit's results are blank: a group that never buys what a result is about has no value for it."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from bundledemand.core.errors import shortlist
from bundledemand.core.notices import Notice, NoticeKind, Severity
from bundledemand.ponl.model.model import PonlModel

# A few blank synergies are usual in any sample, and the manual explains them.
MOST_BLANK = 0.5

NO_PURCHASES = NoticeKind("group_buys_nothing", Severity.NOTE, "a group buys nothing")
SINGLE_UNITS_NOT_BOUGHT = NoticeKind("single_units_not_bought", Severity.NOTE, "results for single units are blank")
ONLY_SINGLE_UNITS = NoticeKind("only_single_units", Severity.NOTE, "results for several units are blank")
BLANK_SYNERGIES = NoticeKind("blank_synergies", Severity.NOTE, "some synergies are blank")


def about_groups(model: PonlModel) -> Iterator[Notice]:
    """A notice for the groups that buy nothing, for those that buy no single unit, and for those that buy no more."""
    tables = model.tables
    if idle := tables.groups.difference(model.groups).tolist():
        yield NO_PURCHASES(f"The group {shortlist(idle)} buys nothing, so it has no parameters and no results.")

    if not model.bought_alone.any():
        yield SINGLE_UNITS_NOT_BOUGHT(
            "No purchase is a single unit, as when the unit is smaller than every pack. So synergies, which are "
            "measured against single units, the single-unit test and all results for single units are blank. "
            "The estimates and the other results do not need them."
        )
    elif lacking := model.groups_without_single_units:
        yield SINGLE_UNITS_NOT_BOUGHT(
            f"The group {shortlist(lacking)} never buys a single unit, so it has no synergies and no results for "
            "single units, and the single-unit test rests on the other groups."
        )

    purchase_units = np.bincount(tables.contents.purchase, tables.contents.units)
    buying_several = np.unique(model.cell_group[tables.purchase_cell[purchase_units > 1]])
    if modest := model.groups.delete(buying_several).tolist():
        yield ONLY_SINGLE_UNITS(
            f"The group {shortlist(modest)} buys only single units, so it has no synergies and no results for several."
        )


def about_synergies(synergies: pd.DataFrame) -> Iterator[Notice]:
    """Why a table from `synergy_frame` has blanks, if a cell was not inverted or most of a group's values are blank."""
    not_inverted = synergies["utility"].isna()
    if not_inverted.any():
        yield BLANK_SYNERGIES(
            f"{not_inverted.sum():,} of {len(synergies):,} synergies are blank, since the shares of their market and "
            "group could not be inverted at the estimates."
        )
    inverted = synergies[~not_inverted]
    blank_share = inverted["synergy"].isna().groupby(inverted["group"], observed=True).mean()
    if mostly := [f"{share:.0%} for {group}" for group, share in blank_share.items() if share > MOST_BLANK]:
        yield BLANK_SYNERGIES(
            f"Most synergies are blank: {shortlist(mostly)}. A bundle's synergy is measured against its products' "
            "single units, so it has none where the market and group never buys one of those on its own."
        )
