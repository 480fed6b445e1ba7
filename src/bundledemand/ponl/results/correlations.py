"""The correlations of unobserved preferences among bundles, by Papola's approximation (equation 3)."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from bundledemand.core.arrays import Floats
from bundledemand.core.errors import InputError, suggestion
from bundledemand.markets.labels import format_bundle, parse_bundle
from bundledemand.ponl.model.model import PonlModel
from bundledemand.ponl.model.plain import weights

# By default so many bundles are shown of each kind: those of one product, and those of several.
SHOWN_OF_EACH_KIND = 8


def correlations(model: PonlModel, parameters: Floats, labels: Sequence[str] | None) -> pd.DataFrame:
    """A row for each group and each two bundles.

    Our category nest adds a part that all bundles share: the correlation is 1 - μ² plus μ² times equation 3.
    """
    contents = _contents(model, _most_bought(model) if labels is None else labels)
    root = np.sqrt(weights(contents.to_numpy(), model.specification.allocation))
    mu = model.mu(parameters)
    products = np.arange(len(model.tables.products))
    tables = {}
    for number, group in enumerate(model.groups):
        cell = np.argmax(model.cell_group == number)
        nesting = model.layout.part(parameters, "lambda")[model.nesting_index(np.full_like(products, cell), products)]
        matrix = 1 - mu**2 + mu**2 * (root * (1 - nesting**2)) @ root.T
        np.fill_diagonal(matrix, 1)
        tables[group] = pd.DataFrame(matrix, contents.index, contents.index).stack(future_stack=True)
    return pd.concat(tables, names=["group", "bundle", "other"]).rename("correlation").reset_index()


def _most_bought(model: PonlModel) -> list[str]:
    tables = model.tables
    is_mixed = np.bincount(tables.contents.purchase) > 1
    trips = tables.purchases.groupby([is_mixed, "bundle"], observed=True)["trips"].sum()
    largest = trips.sort_values(ascending=False, kind="stable").groupby(level=0).head(SHOWN_OF_EACH_KIND)
    return sorted(largest.index.get_level_values("bundle"))


def _contents(model: PonlModel, labels: Sequence[str]) -> pd.DataFrame:
    """Bundles by products: the units. A bundle need not have been bought."""
    products = model.tables.product_names
    rows = {}
    for label in [labels] if isinstance(labels, str) else labels:
        try:
            offers = parse_bundle(label)
        except ValueError as error:
            raise InputError(f"The bundle '{label}' cannot be read: {error}.") from None
        if unknown := [product for product, _ in offers if product not in products]:
            raise InputError(f"The bundle '{label}' has no product '{unknown[0]}'. {suggestion(unknown[0], products)}")
        rows[format_bundle(offers)] = pd.Series(dict(offers)).reindex(products, fill_value=0)
    return pd.DataFrame(list(rows.values()), index=list(rows), columns=products)
