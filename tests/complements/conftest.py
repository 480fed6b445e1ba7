from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from bundledemand import ComplementsSpecification, ProductShares
from bundledemand.complements.model import ComplementsModel
from support import enumerated_shares

LISTED = ["a*1+c*1", "b*2", "a*1+b*1+d*1", "c*2+e*1"]
CHOICE_SETS = {
    "across": {},
    "within": {},
    "pairs": {},
    "multiple_units": {"most_units": 4},
    "listed": {},
    "none": {},
}


@pytest.fixture(params=[(kind, False) for kind in CHOICE_SETS] + [("across", True), ("listed", True)], ids=str)
def case(request):
    """Shares that a plain enumeration of the bundles gives. With `local`, markets have products of their own."""
    kind, local = request.param
    rng = np.random.default_rng(1)
    rows = pd.DataFrame(
        {"product": list("abcde"), "category": list("xxyyy"), "producer": list("PQPQR"), "sweet": [1, 0, 0, 1, 0]}
    )
    rows = pd.DataFrame({"market": list("mnopqr")}).merge(rows, how="cross").drop(index=[0, 8, 13])
    if local:
        rows["product"] += rows["market"].where(rows["market"] > "n", "")
    rows = rows.assign(price=rng.uniform(1, 2, len(rows)), share=0.01)
    tables = {
        "demographics": pd.DataFrame(
            {"market": list("mnopqr") * 2, "weight": rng.uniform(1, 2, 12), "income": rng.random(12)}
        ),
        "bundles": pd.DataFrame({"bundle": LISTED}),
    }
    specification = ComplementsSpecification(
        random={"price": "price", "maker": "producer"},
        demographics={"income": ["price", "income"]},
        synergies={"constant": "1", "sweet": "sweet", "both": "sweet & category=x * category=y"},
        bundles=kind,
        draws=16,
        **CHOICE_SETS[kind],
    )
    model = ComplementsModel(ProductShares(rows, **tables), specification)
    theta = model.layout.vector(sigma=[0.2, 0.6], pi=0.3, gamma=0 if kind == "none" else [0.8, -0.5, 0.4])
    delta = rng.normal(-2, 0.5, len(rows))
    shares = enumerated_shares(model, theta, delta, LISTED)
    model = ComplementsModel(ProductShares(model.data.shares.assign(share=shares), **tables), specification)
    return SimpleNamespace(model=model, theta=theta, delta=delta, listed=LISTED)
