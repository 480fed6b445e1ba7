"""Pack volumes in the Complete Journey, which the product type and the size text give only together."""

import re
from typing import NamedTuple

from bundledemand.sources.shared import LITRES_PER_OUNCE


class UsualPack(NamedTuple):
    """What a product type implies, unless the size text says otherwise. `ounces` are those of one container."""

    package: str
    containers: int
    ounces: float | None


class Pack(NamedTuple):
    """Cans or bottles, and the litres in one pack if they are known."""

    package: str
    litres: float | None


# By the start of the product type.
CARBONATED = {
    "SOFT DRINKS 12/18&15PK CAN": UsualPack("can", 12, 12.0),
    "SOFT DRINKS 20PK&24PK CAN": UsualPack("can", 24, 12.0),
    "SOFT DRINKS 6PK/4PK CAN": UsualPack("can", 6, 12.0),
    "SOFT DRINKS SINGLE CANS": UsualPack("can", 1, 12.0),
    "SFT DRNK MISC CAN": UsualPack("can", 1, None),
    "SFT DRNK 1 LITER": UsualPack("bottle", 1, 1 / LITRES_PER_OUNCE),
    "SFT DRNK 2 LITER": UsualPack("bottle", 1, 2 / LITRES_PER_OUNCE),
    "SFT DRNK 3 LITER": UsualPack("bottle", 1, 3 / LITRES_PER_OUNCE),
    "SFT DRNK MLT-PK BTL": UsualPack("bottle", 6, None),
    "SFT DRNK SNGL SRV BTL": UsualPack("bottle", 1, 20.0),
    "SFT DRNK MISC BTL": UsualPack("bottle", 1, None),
    "SOFT DRINKS BOTTLE RETURNABLE": UsualPack("bottle", 1, None),
    "HISPANIC CARBONATED": UsualPack("bottle", 1, None),
    "UNIQUE SODAS": UsualPack("bottle", 1, None),
    "CARBONATED WATER": UsualPack("bottle", 1, None),
    "MIXERS": UsualPack("bottle", 1, None),
}
OUNCES_PER = {"OZ": 1.0, "Z": 1.0, "L": 1 / LITRES_PER_OUNCE, "ML": 0.001 / LITRES_PER_OUNCE, "GAL": 128.0}
_SIZE = re.compile(r"([0-9]*\.?[0-9]+)\s*(?:FL\s*|0 )?(OZ|Z|ML|L|GAL)(?:(?<=L)T)?\b")
_COUNT = re.compile(r"([0-9]+)\s*(?:PK|P|CT)\b|^([0-9]+)[/-](?=[0-9.])")
# 20 oz and 10 oz bottles that are filed under multipacks sell at the price of one bottle.
SOLD_SINGLY = (10.0, 20.0)
LARGEST_CONTAINER = 64.0
MOST_CONTAINERS = 48


def pack(product_type: str, size: str) -> Pack | None:
    """The pack of a carbonated drink, or None for any other product."""
    kinds = [kind for start, kind in CARBONATED.items() if product_type.startswith(start)]
    if not kinds:
        return None
    package, containers, ounces = kinds[0]
    if measure := _SIZE.search(size):
        ounces = float(measure[1]) * OUNCES_PER[measure[2]]
    stated_count = _COUNT.search(size)
    if stated_count:
        containers = int(stated_count[1] or stated_count[2])
    elif ounces in SOLD_SINGLY:
        containers = 1
    if ounces is None or containers > MOST_CONTAINERS:
        return Pack(package, None)
    # A size that is too large for one container is that of the whole pack. Only bottles are ever as large as a gallon.
    counted_bottles = package == "bottle" and stated_count is not None
    largest = OUNCES_PER["GAL"] if counted_bottles else LARGEST_CONTAINER
    if ounces > largest:
        containers = 1
    return Pack(package, containers * ounces * LITRES_PER_OUNCE)
