"""One market of the PONL from its tables and the plain model alone, for the supply side to be compared with."""

import numpy as np
import pandas as pd

from bundledemand.markets.labels import parse_bundle
from bundledemand.ponl.model import plain


class PlainMarket:
    """`offers` has the market's prices, by product and units. Each group's bundles are rows of dense matrices."""

    def __init__(self, tables, parameters, market):
        self.offers = tables.prices.query("market == @market").merge(tables.products).reset_index(drop=True)
        self.prices = self.offers["price"].to_numpy()
        self.nesting = np.full(len(tables.products), parameters["lambda"])
        self.mu = parameters.get("mu", 1.0)
        of_product = pd.get_dummies(self.offers["product"]).to_numpy() * self.offers[["units"]].to_numpy()
        keys = list(zip(self.offers["product"], self.offers["units"], strict=True))
        trips = tables.markets.query("market == @market").set_index("group")["trips"]
        self.groups = {}
        for group, bought in tables.purchases.query("market == @market").groupby("group", observed=True):
            holds = np.array([[key in parse_bundle(label) for key in keys] for label in bought["bundle"]], dtype=float)
            ratio = bought["trips"].to_numpy() / (trips[group] - bought["trips"].sum())
            contents = holds @ of_product
            self.groups[group] = {
                "weight": trips[group] / trips.sum(),
                "alpha": parameters[f"alpha[{group}]"],
                "holds": holds,
                "contents": contents,
                "delta": plain.inverse(contents, self.nesting, ratio),
                "tau": (1 - self.mu) * np.log(ratio.sum()),
            }

    def by_group(self, prices, removed=(), appeal=None):
        """Each group's quantity of each offer, and its surplus. `appeal` is a change in xβ for each offer."""
        gone = self.offers["product"].isin(removed).to_numpy()
        product = self.offers["product"].factorize(sort=True)[0]
        found = {}
        for name, group in self.groups.items():
            holds, contents = group["holds"], group["contents"]
            delta = group["delta"] - group["alpha"] * holds @ np.where(gone, 0, prices - self.prices)
            if appeal is not None:
                delta = delta + (holds * plain.weights(contents)[:, product]) @ appeal
            left = holds @ gone == 0
            shares, outside = plain.nested_probabilities(
                contents[left], self.nesting, delta[left], self.mu, group["tau"]
            )
            found[name] = (shares @ holds[left], -np.log(outside) / (group["alpha"] * self.mu))
        return found

    def demand(self, prices, removed=(), appeal=None):
        """The quantity of each offer and consumer surplus, per trip."""
        found = self.by_group(prices, removed, appeal)
        weights = [group["weight"] for group in self.groups.values()]
        quantities, surpluses = zip(*found.values(), strict=True)
        return weights @ np.array(quantities), weights @ np.array(surpluses)
