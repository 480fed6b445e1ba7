"""Pack volumes in the Complete Journey, which the product type and the size text give only together."""

import re

from bundledemand.sources.iri.products import LITRES_PER_OUNCE

# The start of the product type: package, containers in a pack, and a container's ounces if none are given.
CARBONATED = {
    "SOFT DRINKS 12/18&15PK CAN": ("can", 12, 12.0),
    "SOFT DRINKS 20PK&24PK CAN": ("can", 24, 12.0),
    "SOFT DRINKS 6PK/4PK CAN": ("can", 6, 12.0),
    "SOFT DRINKS SINGLE CANS": ("can", 1, 12.0),
    "SFT DRNK MISC CAN": ("can", 1, None),
    "SFT DRNK 1 LITER": ("bottle", 1, 1 / LITRES_PER_OUNCE),
    "SFT DRNK 2 LITER": ("bottle", 1, 2 / LITRES_PER_OUNCE),
    "SFT DRNK 3 LITER": ("bottle", 1, 3 / LITRES_PER_OUNCE),
    "SFT DRNK MLT-PK BTL": ("bottle", 6, None),
    "SFT DRNK SNGL SRV BTL": ("bottle", 1, 20.0),
    "SFT DRNK MISC BTL": ("bottle", 1, None),
    "SOFT DRINKS BOTTLE RETURNABLE": ("bottle", 1, None),
    "HISPANIC CARBONATED": ("bottle", 1, None),
    "UNIQUE SODAS": ("bottle", 1, None),
    "CARBONATED WATER": ("bottle", 1, None),
    "MIXERS": ("bottle", 1, None),
}
OUNCES_PER = {"OZ": 1.0, "Z": 1.0, "L": 1 / LITRES_PER_OUNCE, "ML": 0.001 / LITRES_PER_OUNCE, "GAL": 128.0}
_SIZE = re.compile(r"([0-9]*\.?[0-9]+)\s*(?:FL\s*|0 )?(OZ|Z|ML|L|GAL)(?:(?<=L)T)?\b")
_COUNT = re.compile(r"([0-9]+)\s*(?:PK|P|CT)\b|^([0-9]+)[/-](?=[0-9.])")
# 20 oz and 10 oz bottles that are filed under multipacks sell at the price of one bottle.
SOLD_SINGLY = (10.0, 20.0)
LARGEST_CONTAINER = 64.0


def pack(product_type: str, size: str) -> tuple[str, float | None] | None:
    """The package and the litres in one pack (None if unknown), or None if the drink is not carbonated."""
    kinds = [kind for start, kind in CARBONATED.items() if product_type.startswith(start)]
    if not kinds:
        return None
    package, count, ounces = kinds[0]
    if measure := _SIZE.search(size):
        ounces = float(measure[1]) * OUNCES_PER[measure[2]]
    if stated := _COUNT.search(size):
        count = int(stated[1] or stated[2])
        if count > 48:
            return package, None
    elif ounces in SOLD_SINGLY:
        count = 1
    if ounces is None:
        return package, None
    if ounces > LARGEST_CONTAINER and (package == "can" or not stated or ounces > OUNCES_PER["GAL"]):
        count = 1
    return package, count * ounces * LITRES_PER_OUNCE
