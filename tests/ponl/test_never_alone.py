import numpy as np
import pandas as pd
import pytest

from bundledemand import MarketTables, Specification
from bundledemand.ponl.model.model import PonlModel
from bundledemand.ponl.results.synergies import bundle_frame, synergy_values

BOUGHT = {"a*1": 10, "b*1": 8, "a*1+b*2": 3, "a*1+c*2": 4, "a*1+b*2+c*2+d*1": 2, "c*2": 5, "a*2": 6}


def model(treatment):
    tables = MarketTables(
        pd.DataFrame({"product": list("abcd"), "producer": "P"}),
        pd.DataFrame({"market": ["m"], "store": "s", "period": 1, "group": "g", "trips": 138}),
        pd.DataFrame({"market": "m", "group": "g", "bundle": list(BOUGHT), "trips": list(BOUGHT.values())}),
        pd.DataFrame({"market": "m", "product": list("aabbccdd"), "units": [1, 2] * 4, "price": [1, 1.5] * 4}),
        pd.DataFrame({"market": "m", "product": list("abcd"), "z": range(4)}),
    )
    return PonlModel(tables, Specification(never_alone=treatment))


@pytest.mark.parametrize(
    ("treatment", "trips"),
    [
        ("exact", BOUGHT),
        ("drop", {"a*1": 10, "b*1": 8, "a*1+b*2": 3, "a*2": 6}),
        ("split", {"a*1": 14, "b*1": 8, "a*1+b*2": 5, "a*2": 6, "c*2": 11, "d*1": 2}),
    ],
)
def test_treatments(treatment, trips):
    treated = model(treatment)
    assert dict(zip(bundle_frame(treated)["bundle"], 100 * treated.choices.ratio, strict=True)) == pytest.approx(trips)
    assert treated.affected_share == pytest.approx(11 / 38)


@pytest.mark.parametrize("treatment", ["split", "exact"])
def test_synergy_is_undefined_with_a_product_never_bought_alone(treatment):
    treated = model(treatment)
    synergy, _ = synergy_values(treated, np.ones(1), treated.choices.log_ratio)
    assert list(np.isnan(synergy)) == list(bundle_frame(treated)["bundle"].str.contains("c|d"))
