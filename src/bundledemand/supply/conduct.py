"""Who sets prices and at what margin, and whether the costs that this implies could be true.

The papers have producers maximise profit. Our extension lets a retailer set all prices, and lets each price setter
maximise its profit plus w times consumer surplus, as a store does that competes for shoppers. Markups are then 1 - w
times those of plain profit, so a known margin gives w.
"""

from dataclasses import dataclass
from typing import Annotated, Literal, NamedTuple

from annotated_types import Gt, Le

from bundledemand.core.fields import require_types
from bundledemand.core.notices import Notice, NoticeKind, Severity

PriceSetter = Literal["producers", "retailer"]
Margin = Annotated[float, Gt(0), Le(1)]
RETAILER = "retailer"
# A higher share of spending leaves less for making, shipping and shelving the goods than for profit.
HIGHEST_PLAUSIBLE_MARGIN = 0.5
# A few negative costs come from noise in the shares. More than this share of purchases do not.
MOST_NEGATIVE = 0.05

NEGATIVE_COSTS = NoticeKind("negative_costs", Severity.CARE, "many purchases have a negative cost")
FEW_NEGATIVE_COSTS = NEGATIVE_COSTS._replace(severity=Severity.NOTE, summary="a few costs are negative")
IMPLAUSIBLE_MARGIN = NoticeKind("implausible_margin", Severity.CARE, "the margin that prices imply is implausibly high")
ABOVE_PROFIT_MAXIMUM = NoticeKind("margin_above_bertrand", Severity.CARE, "the margin is above the most profitable one")
MERGER_WITHOUT_EFFECT = NoticeKind("merger_without_effect", Severity.NOTE, "owners set no prices")


@dataclass(frozen=True)
class Conduct:
    """How the observed prices are taken to have been set.

    Args:
        price_setter: The `producers`, each for its own products, or one `retailer` for all.
        margin: The known ratio of total profit to total spending. Without it, price setters maximise profit alone.
    """

    price_setter: PriceSetter = "producers"
    margin: Margin | None = None

    def __post_init__(self) -> None:
        require_types(self, {"margin": "For a margin of 30%, write 0.3."})

    @property
    def by_retailer(self) -> bool:
        return self.price_setter == RETAILER

    def describe(self) -> str:
        """A sentence for the notes of a table, which is empty for the papers' own conduct."""
        if not self.by_retailer and self.margin is None:
            return ""
        who = "One retailer sets all prices" if self.by_retailer else "Producers set prices"
        at = "" if self.margin is None else f", at a given margin of {100 * self.margin:g}%"
        return f"{who}{at}; this is our extension."


class CostReport(NamedTuple):
    """What the costs amount to, over all markets weighted by their size.

    Attributes:
        margin: Total profit over total spending.
        negative_share: The share of the offers bought that have a negative cost.
        surplus_weight: w, which is zero unless the margin was given.
    """

    margin: float
    negative_share: float
    surplus_weight: float

    def notices(self) -> list[Notice]:
        """Why these costs are hard to believe, if they are."""
        notices = []
        is_given = self.surplus_weight != 0
        if self.margin > HIGHEST_PLAUSIBLE_MARGIN and not is_given:
            notices.append(
                IMPLAUSIBLE_MARGIN(
                    f"Prices that maximise profit imply that profit is {self.margin:.0%} of spending, which is "
                    "implausible. Effects on profit depend on it. If you know the ratio, set margin to it, as "
                    "in margin=0.3."
                )
            )
        if self.surplus_weight < 0:
            notices.append(
                ABOVE_PROFIT_MAXIMUM(
                    f"The margin of {self.margin:.0%} is above the {self.margin / (1 - self.surplus_weight):.0%} at "
                    "which prices would maximise profit. So price setters are taken to dislike consumer surplus, with "
                    f"a weight of {self.surplus_weight:.2f}. If they collude, try price_setter=retailer."
                )
            )
        if self.negative_share > 0:
            kind = NEGATIVE_COSTS if self.negative_share > MOST_NEGATIVE else FEW_NEGATIVE_COSTS
            share = share_in_words(self.negative_share)
            notices.append(kind(f"On {share} of purchases the marginal cost is negative."))
        return notices


def share_in_words(share: float) -> str:
    return f"{share:.0%}" if share >= 0.01 or share == 0 else "under 1%"
