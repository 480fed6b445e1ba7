"""The range of a tax in money, which is the same in every model."""

from bundledemand.core.errors import InputError

# A tax or a subsidy of more than this many times the price is a slip, such as cents for euros.
LARGEST_TAX = 10


def require_tax_in_range(over_price: float, place: str, taxed: str, advice: str) -> None:
    """Refuse a tax that is `over_price` times the median price of what is `taxed`. The message starts with `place`."""
    if abs(over_price) > LARGEST_TAX:
        raise InputError(
            f"{place}, which is {abs(over_price):,.1f} times the median price of {taxed}. It may be at most "
            f"{LARGEST_TAX} times that. {advice}"
        )
