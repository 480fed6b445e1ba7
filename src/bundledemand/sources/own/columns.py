"""The tables that come with receipts, and their columns."""

from bundledemand.reading.tables import Columns

# The names inside the package, and those that a user may give in their place.
ALIASES = {"litres": "size", "dollars": "spend"}
PLACE = ["market", "store", "date", "product"]
TRAITS = ["household_size", "income", "children"]
COLUMNS = {
    "products": Columns(["product", "producer", "category"], levels="(?!sugar).*"),
    "trips": Columns(["trip", "store", "date", "household"]),
    "lines": Columns(["trip", "product", "package", "store", "date"], ["packs", *ALIASES, *ALIASES.values()]),
    "shelf": Columns(["store", "date", "product", "package"], ["litres", "size", "price", "packs"]),
    "prices": Columns(PLACE, ["units", "price"]),
    "instruments": Columns(PLACE),
}
OPTIONAL_TABLES = ("shelf", "prices", "instruments")
