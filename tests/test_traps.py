"""Mistakes that would give a confident wrong answer, in each of the three models."""

from dataclasses import fields

import numpy as np
import pandas as pd
import pytest

import bundledemand as bd
from bundledemand.probit.design import ProbitDesign
from support import CASES

PLAIN = {"bundles": "none", "synergies": {}}


def wang(case, **fields):
    return bd.fit_complements(bd.ProductShares.read(CASES / case), bd.ComplementsSpecification(**fields))


def said(warnings, start):
    return [text for text in warnings if text.startswith(start)]


def panel(households, **columns):
    rng = np.random.default_rng(0)
    rows = pd.DataFrame({"household": np.arange(households).repeat(10), "period": list(range(10)) * households})
    for good in "ab":
        rows[[f"price_{good}", f"instrument_z_{good}"]] = rng.uniform(1, 2, (len(rows), 2))
        rows[f"buys_{good}"] = rng.integers(0, 2, len(rows))
    return bd.Panel(rows.assign(**columns))


def test_too_few_clusters(example):
    assert said(wang("two-clusters", **PLAIN, cluster="region", steps=1).warnings, "Too few clusters: 2.")
    robust = wang("two-clusters", **PLAIN, steps=1)
    assert robust.estimates.loc["alpha", "std_error"] == pytest.approx(0.129, abs=5e-4)
    assert not said(robust.warnings, "Too few")
    assert any("clusters" in text for text in bd.c2sls(example, bd.Specification(cluster="store")).warnings)
    assert said(ProbitDesign(panel(12), bd.ProbitSpecification()).traps, "Too few clusters: 12.")
    assert not ProbitDesign(panel(40), bd.ProbitSpecification()).traps


def test_an_instrument_that_reproduces_price(frames, example_fit):
    start = "An instrument reproduces price"
    assert said(wang("price-as-instrument", **PLAIN).warnings, f"{start}: instrument_list explains")
    others = bd.ProductShares.read(CASES / "price-as-instrument").shares.filter(like="instrument").columns
    without = wang("price-as-instrument", **PLAIN, instruments=others.drop("instrument_list"))
    assert without.parameters["alpha"] == pytest.approx(1.220, abs=5e-4) and not said(without.warnings, start)

    listed = (
        frames["prices"].query("units == 1").eval("list_price = 2 * price + 1")[["market", "product", "list_price"]]
    )
    fit = bd.c2sls(bd.MarketTables(**frames | {"instruments": frames["instruments"].merge(listed)}))
    assert said(fit.warnings, f"{start}: list_price explains") and not said(example_fit.warnings, start)

    parts = panel(
        40, instrument_rest_a=lambda rows: rows["price_a"] - rows["instrument_z_a"], instrument_rest_b=np.arange(400)
    )
    assert len(said(ProbitDesign(parts, bd.ProbitSpecification()).traps, f"{start}_a: a combination")) == 1


def test_a_constant_among_the_characteristics(frames):
    fit = wang("constant-term", **PLAIN, fixed_effects=[], characteristics=["1"])
    assert list(fit.parameters) == pytest.approx([1.2337, 1.6908], abs=5e-5)
    with pytest.raises(bd.InputError, match="'1' is constant, and a constant is always included"):
        wang("constant-term", **PLAIN, characteristics=["1"])
    tables = bd.MarketTables(**frames | {"prices": frames["prices"].assign(one=1)})
    with pytest.raises(bd.InputError, match="'one' is constant"):
        bd.c2sls(tables, bd.Specification(characteristics=["one"]))
    with pytest.raises(bd.InputError, match="a constant are always included"):
        bd.ProbitSpecification(covariates=["constant"])


def test_limits_count_only_pairs_that_exist():
    with pytest.raises(bd.InputError, match=r"no market has a pair.*bundles='none'"):
        wang("one-category-pair-limit", fixed_effects=[], synergies={})
    assert (
        wang("one-category-pair-limit", fixed_effects=[], synergies={}, bundles="within").diagnostics["bundles"]
        == 210 * 45
    )


@pytest.mark.parametrize(
    "kind", [bd.Scenario, bd.Specification, bd.ComplementsSpecification, bd.ProbitSpecification, bd.ChainLength]
)
@pytest.mark.parametrize("value", [object(), [object()], {"a": object()}, np.nan])
def test_every_field_is_checked_for_its_type(kind, value):
    for field in fields(kind):
        with pytest.raises(bd.InputError, match=field.name):
            kind(**{field.name: value})


def test_a_percentage_tax_is_pointed_to_its_field():
    with pytest.raises(bd.InputError, match=r"money per unit.*ad_valorem_tax=0\.1"):
        bd.Scenario(unit_tax="10%")
