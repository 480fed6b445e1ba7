"""One category of a user's receipts."""

from bundledemand.core.errors import InputError, suggestion
from bundledemand.core.flow import Flow
from bundledemand.markets.receipts import LINES
from bundledemand.sources.own.checks import Tables


def of_category(tables: Tables, category: str, files: dict[str, str], flow: Flow) -> Tables:
    """The checked tables with every trip, but only with the products of one category, whose name may be in any case."""
    products = tables["products"]
    chosen = products["category"] == category
    if not chosen.any():
        chosen = products["category"].str.casefold() == category.strip().casefold()
    if not chosen.any():
        advice = suggestion(category, products["category"].unique())
        raise InputError(
            f"{files['products']}: no product has '{category}', which the setting category names. {advice}"
        )

    names = products.loc[chosen, "product"]
    narrowed = dict(tables)
    for name, table in tables.items():
        if name == "trips":
            continue
        narrowed[name] = table[table["product"].isin(names)]
        if narrowed[name].empty:
            remedy = (
                "Choose another category." if name == "lines" else "Add its rows, or use a folder without this file."
            )
            raise InputError(f"{files[name]}: no row is of a product in the category '{category}'. {remedy}")

    lines = narrowed["lines"]
    flow.count(LINES, f"not of the category {category}", len(tables["lines"]), len(tables["lines"]) - len(lines))
    narrowed["lines"] = lines.assign(product=lines["product"].cat.remove_unused_categories())
    return narrowed
