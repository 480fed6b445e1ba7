"""Packs whose price shows their size to be wrong, such as a box of 36 bags that is listed at the size of one."""

import pandas as pd

from bundledemand.core.flow import Flow
from bundledemand.core.notices import NoticeKind, Severity, tell

SET_ASIDE = "set_aside"
# How many times dearer, or cheaper, per size than the median pack a pack can be.
WIDEST_RATIO = 5
# Small packs cost more per size, so the limit moves with this power of the size: 16 times smaller, twice as dear.
SIZE_ELASTICITY = 0.25
# Of fewer packs than this, a median cannot say which is the wrong one.
FEWEST_PACKS = 3
MOST_NAMED = 3

PACKS_SET_ASIDE = NoticeKind("packs_set_aside", Severity.NOTE, "packs of implausible size are set aside")
PACKS_KEPT = NoticeKind("implausible_packs", Severity.CARE, "packs of implausible size are kept")


def usual_prices(lines: pd.DataFrame) -> pd.DataFrame:
    """By item: the median `price` of a pack, and the number of `lines`, among lines with item, packs and dollars."""
    bought = lines[lines["packs"] > 0]
    return (bought["dollars"] / bought["packs"]).groupby(bought["item"]).agg(price="median", lines="size")


def packs_to_set_aside(
    packs: pd.DataFrame, flow: Flow, treatment: str = SET_ASIDE, *, source: str, remedy: str | None = None
) -> pd.Series:
    """Name and count the packs whose price per size is implausible, and say whose size is to be taken as unknown.

    Args:
        packs: A row for each pack: its `name` for the user, its `size`, the usual `price` of one, and the number of
            `lines` that bought it. With a column `category`, packs are compared only within each. A pack without a
            size or a price above zero is not judged.
        flow: Gains the counts of such packs and of their lines.
        treatment: The setting implausible_packs. With `keep` they are named and counted, but none is set aside.
        source: The file or data that give the sizes, with which the notice starts.
        remedy: The notice's advice, in place of that on the setting.

    Returns:
        Whether each pack is set aside, with the index of `packs`.
    """
    judged = _judged(packs)
    implausible = judged["too_dear"] | judged["too_cheap"]
    set_aside = treatment == SET_ASIDE
    outcome = "the size is taken as unknown" if set_aside else "kept"
    reason = f"the pack's price per size is implausible; {outcome}"
    lines = int(packs["lines"][implausible].sum())
    all_lines = int(packs["lines"].sum())
    flow.flag(implausible, "packs", reason)
    flow.count("purchase lines", reason, all_lines, flagged=lines)
    if not implausible.any():
        return implausible

    found = (
        f"{source}: the price per size is implausible for {implausible.sum():,} of {len(packs):,} packs, on {lines:,} "
        f"of {all_lines:,} lines: {_examples(judged[implausible])}."
    )
    if set_aside:
        advice = remedy or "If the sizes are right, set implausible_packs=keep."
        tell(PACKS_SET_ASIDE(f"{found} They are set aside, as packs of unknown size. {advice}"))
        flow.check_loss(lines, all_lines, "purchase lines", "their packs' price per size is implausible")
    else:
        advice = remedy or "If the sizes are wrong, correct them or set implausible_packs=set_aside."
        tell(PACKS_KEPT(f"{found} They are kept, and can distort every result that is per size. {advice}"))
    return implausible & set_aside


def _judged(packs: pd.DataFrame) -> pd.DataFrame:
    """With each pack's price per size as a `ratio` to the median, and whether that is `too_dear` or `too_cheap`."""
    known = (packs["size"] > 0) & (packs["price"] > 0)
    measures = packs[["size", "price"]].astype(float).where(known)
    measures["per_size"] = measures["price"] / measures["size"]
    categories = measures.groupby(packs.get("category", pd.Series(0, packs.index)), dropna=False, observed=True)
    relative = measures / categories.transform("median")
    ratio = relative["per_size"].where(categories["per_size"].transform("count") >= FEWEST_PACKS)

    for_its_size = relative["size"] ** -SIZE_ELASTICITY
    highest = WIDEST_RATIO * for_its_size.clip(lower=1)
    # A pack that is said to be large, but costs less than the median one, is no bulk pack.
    lowest = for_its_size.clip(upper=1).where(relative["price"] > 1, 1) / WIDEST_RATIO
    return packs.assign(ratio=ratio, too_dear=ratio > highest, too_cheap=ratio < lowest)


def _examples(packs: pd.DataFrame) -> str:
    """The packs that are bought most, in words."""
    named = packs.sort_values(["lines", "name", "size"], ascending=[False, True, True]).head(MOST_NAMED)
    examples = [
        f"{pack['name']} costs {pack['price']:.2f} for a size of {pack['size']:.4g}, "
        f"or {float(format(pack['ratio'], '.2g')):g} times the median per size"
        for pack in named.to_dict("records")
    ]
    if len(packs) > len(named):
        examples.append(f"and {len(packs) - len(named):,} more")
    return "; ".join(examples)
