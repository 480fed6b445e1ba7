"""Writing IRI's product workbook, store list and store sales, with their quirks."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from bundledemand.core.arrays import Ints
from bundledemand.sources.iri.calendar import FIRST_WEEK, span
from bundledemand.sources.iri.layout import SALES_NAMES
from bundledemand.sources.iri.products import KEY
from bundledemand.sources.iri.sales import FIELDS, ROW_LENGTH
from bundledemand.sources.iri.stores import INDEPENDENT
from bundledemand.sources.simulator.calendar import WEEKS_PER_PERIOD
from bundledemand.sources.simulator.geography import CHAINS, Store

SALES_HEADER = b"IRI_KEY WEEK SY GE VEND  ITEM  UNITS DOLLARS  F    D PR\r\n"
STORES_HEADER = "IRI_KEY OU EST_ACV  Market_Name              Open Clsd MskdName"
STUB_FOLDER = "parsed stub files 2008-2011"
# The weeks given for a store that opened before the data begin, and for one that is still open.
LONG_AGO = 700
NEVER = 9998


def start_folder(root: Path) -> Path:
    """Mark `root` as simulated, and make the folder for the files that belong to no category."""
    general = root / "demos trips external"
    general.mkdir(parents=True)
    (root / "README.txt").write_text("Simulated by bundledemand in the layout of IRI's files. Not IRI's data.\n")
    _write_chain_table(general / "masked_chain_xref1_12.csv")
    return general


def start_category(root: Path, category: str, stores: Sequence[Store], year: int, first_year: int) -> Path:
    """Make the folder for a category's files of one year, with its list of stores."""
    folder = root / f"Year{year}" / category
    folder.mkdir(parents=True)
    lines = [STORES_HEADER]
    for number, store in enumerate(stores):
        lines += _store_rows(store, number, year, first_year)
    (folder / "Delivery_Stores").write_bytes("".join(f"{line}\r\n" for line in lines).encode())
    return folder


def write_workbook(items: pd.DataFrame, attributes: Sequence[str], name: str, root: Path) -> None:
    """Write the product workbook, with a sheet of notes, some keys as text, a row without a key, and a lock file.

    `items` has L1 to L5, L9, the four parts of the key, VOL_EQ and the `attributes`.
    """
    upcs = ["{:02d}-{:02d}-{:05d}-{:05d}".format(*key) for key in items[KEY].to_numpy()]
    stub = "*STUBSPEC SIMULATED".ljust(60)
    columns = ["L1", "L2", "L3", "L4", "L5", "L9", "Level", "UPC", *KEY, stub, "VOL_EQ", *attributes]
    table = items.assign(Level=9, UPC=upcs, **{stub: items["L9"]})[columns].astype(object)
    as_text = table.index[::3]
    table.loc[as_text, KEY] = table.loc[as_text, KEY].astype(str)
    keyless = table.head(1).assign(**dict.fromkeys(["UPC", *KEY]))
    note = pd.DataFrame({"Note": ["Simulated by bundledemand. Not IRI's data."]})

    path = root / STUB_FOLDER / f"prod11_{name}.xlsx"
    path.parent.mkdir(parents=True, exist_ok=True)
    with pd.ExcelWriter(path) as workbook:
        note.to_excel(workbook, sheet_name="Note", index=False)
        pd.concat([table, keyless]).to_excel(workbook, sheet_name="Sheet1", index=False)
    path.with_name(f"~${path.name}").write_bytes(b"\0")


def _chain_number(chain: int, year: int) -> int:
    """A chain's number in a year. Chains take each other's numbers from year to year."""
    return (chain + year) % CHAINS + 1


def _write_chain_table(path: Path) -> None:
    """A row for each chain and one for the independent stores. Every other row has no number in year 1."""
    table = pd.DataFrame()
    for year in range(1, 13):
        numbers = [_chain_number(chain, year) for chain in range(CHAINS)]
        table[f"Year{year}"] = pd.array([*numbers, INDEPENDENT], dtype="Int64")
    table.iloc[::2, 0] = pd.NA
    table.to_csv(path, index=False, lineterminator="\r\n")


def _store_rows(store: Store, number: int, year: int, first_year: int) -> list[str]:
    """A row for each of a store's owners. Every other Pittsfield store is also listed under Hartford."""
    changes = [period for period in range(1, len(store.chains)) if store.chains[period] != store.chains[period - 1]]
    owners = [store.chains[period] for period in (0, *changes)]
    change_weeks = [FIRST_WEEK[first_year] + WEEKS_PER_PERIOD * period for period in changes]
    openings = [LONG_AGO, *change_weeks]
    closings = [week - 1 for week in change_weeks] + [NEVER]
    listed_twice = store.city == "PITTSFIELD" and number % 4 == 2
    cities = ["HARTFORD", store.city] if listed_twice else [store.city]
    start = f"{store.key:7d} {store.outlet} {12.5 + number % 20:8.5g}"

    rows = []
    for owner, opened, closed in zip(owners, openings, closings, strict=True):
        if closed >= FIRST_WEEK[year]:
            chain = "NONE" if owner is None else f"Chain{_chain_number(owner, year)}"
            rows += [f"{start} {city:24s} {opened:4d} {closed:4d} {chain:8s}" for city in cities]
    return rows


def write_sales(sales: pd.DataFrame, category: str, year: int, folder: Path, outlet: str = "GR") -> None:
    """Write a year's store sales. `sales` has a column for each fixed-width field; DOLLARS is in cents, F a flag."""
    rows = np.full((len(sales), ROW_LENGTH + 2), ord(" "), dtype=np.uint8)
    rows[:, -2:] = list(b"\r\n")
    for name, (start, end) in FIELDS.items():
        values = sales[name].to_numpy()
        field = rows[:, start:end]
        if name == "F":
            field[:] = np.where(values[:, None], list(b"B   "), list(b"NONE"))
        elif name == "DOLLARS":
            dollars, cents = np.divmod(values, 100)
            _put_digits(field[:, :-3], dollars)
            field[:, -3] = ord(".")
            _put_digits(field[:, -2:], cents, least_digits=2)
        else:
            _put_digits(field, values)
    with (folder / f"{category}_{SALES_NAMES[outlet]}_{span(year)}").open("wb") as file:
        file.write(SALES_HEADER)
        file.write(rows.data)


def _put_digits(field: np.ndarray, values: Ints, least_digits: int = 1) -> None:
    """Write whole numbers into `field` (rows × characters), aligned to the right."""
    for power in range(field.shape[1]):
        shown = (values > 0) | (power < least_digits)
        field[:, -1 - power] = np.where(shown, ord("0") + values % 10, ord(" "))
        values = values // 10
