"""Tables 5 and 6: the goods and the bundles."""

import numpy as np

from bundledemand.exhibits.table import Table
from bundledemand.markets.panel import Panel


def _size_note(panel: Panel) -> str:
    households = panel.table["household"].nunique()
    periods = panel.table["period"].nunique()
    return f"{len(panel.table):,} choices by {households:,} households in {periods} periods."


def table_5(panel: Panel) -> Table:
    columns = ["Per period (%)", "Ever (%)", "Mean price"]
    table = Table("Table 5. Goods, choice probabilities and prices", columns, notes=[_size_note(panel)])
    for good in panel.goods:
        buys = panel.table[f"buys_{good}"]
        ever = buys.groupby(panel.table["household"]).max().mean()
        table.row(good, [100 * buys.mean(), 100 * ever, panel.table[f"price_{good}"].mean()], digits=2)
    return table


def table_6(panel: Panel) -> Table:
    """The bundles by size, and within a size in the order of their goods."""
    notes = [_size_note(panel), "Bundles that nobody chose are not listed."]
    table = Table("Table 6. Bundle choice probabilities", ["Choices", "Share (%)"], notes)
    bundles, counts = np.unique(panel.buys, axis=0, return_counts=True)
    # `unique` puts the bundles with the first good last.
    chosen = zip(bundles[::-1], counts[::-1], strict=True)
    for bundle, count in sorted(chosen, key=lambda pair: pair[0].sum()):
        goods = np.array(panel.goods)[bundle]
        table.panel(f"Bundles of {len(goods)}" if len(goods) else "")
        table.row("+".join(goods) or "none", [f"{count:,}", 100 * count / counts.sum()], digits=2)
    return table
