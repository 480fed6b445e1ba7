"""The columns of the Kilts Center's files, in the `old` layout (to 2020) and the `new` (from 2021)."""

import codecs
from pathlib import Path

SPELLINGS = {
    "household_cd": "household_code",
    "dma_cd": "dma_code",
    "fips_state_cd": "fips_state_code",
    "fips_county_cd": "fips_county_code",
}
STATE = "fips_state_code"
COUNTY = [STATE, "fips_county_code"]
_PANELISTS = ["household_code", "projection_factor"]
_PURCHASES = ["trip_code_uc", "upc", "quantity", "total_price_paid", "coupon_value", "deal_flag_uc"]
_DESCRIPTION = ["product_module_code_hms", "brand_descr_hms", "multi_hms", "size1_amount_hms", "size1_unit_hms"]
_BOTH_LAYOUTS = {
    "trips": ["trip_code_uc", "household_code", "purchase_date", "retailer_code"],
    "stores": ["store_code_uc"],
    "movement": ["store_code_uc", "upc", "week_end", "units", "prmult", "price"],
}
# The columns that are required, by layout and file.
REQUIRED = {
    "old": {
        **_BOTH_LAYOUTS,
        "panelists": [*_PANELISTS, "dma_code"],
        "purchases": [*_PURCHASES, "upc_ver_uc"],
        "products": ["upc", "upc_ver_uc", "product_module_code", "brand_descr", "multi", "size1_amount", "size1_units"],
        "versions": ["upc", "upc_ver_uc"],
    },
    "new": {**_BOTH_LAYOUTS, "panelists": _PANELISTS, "purchases": [*_PURCHASES, *_DESCRIPTION]},
}


def header_of(path: str) -> list[str]:
    """A file's column names, in lower case and with one spelling for each."""
    with Path(path).open("rb") as file:
        line = file.readline(100_000).removeprefix(codecs.BOM_UTF8).decode("latin-1")
    names = [cell.strip().lower() for cell in line.split("\t")]
    return [SPELLINGS.get(name, name) for name in names]
