"""Each setting is changed in a built folder, which must then hold the tables of a run in an empty one, and new ones.

This takes about 20 minutes, so it runs only with EVERY_SETTING=1 in the environment.
"""

import os
import shutil
from dataclasses import replace

import pandas as pd
import pytest
import yaml

from bundledemand.running.settings import DEFAULTS
from bundledemand.sources.simulator.geography import national_stores
from bundledemand.sources.simulator.nielsen import write_nielsen_folder
from bundledemand.sources.simulator.world import World
from editing import RECEIPT_SETTINGS, SHORT_CHAIN, Study, differences, write_receipts
from support import EXAMPLE, ROOT, SMALL

DATASETS = yaml.safe_load((ROOT / "config/datasets.yaml").read_text(encoding="utf-8"))
GOODS, CATEGORIES = DATASETS["iri"]["goods"], DATASETS["iri"]["categories"]
SOFT_DRINKS = {"years": [8, 9], "households": 300, "products": 6, "stores": 4, "trips": 200, "mixed_bundles": 12}
SIZES = {
    "soft_drinks": SOFT_DRINKS,
    "bootstrap": {"draws": 2, "chunk": 2},
    "breakfast": {"markets": 104},
    "complements": {"draws": 8, "starts": 1, "bootstrap": 2, "bootstrap_markets": 2},
    "snacks": {"households": 60},
    "probit": SHORT_CHAIN,
    "appendix_f": {"dimensions": [2], "markets": [50], "replications": 2, "chunk": 2},
}
OWN, SIMULATED = {"datasets": ["own"], "sizes": SIZES}, {"datasets": ["synthetic"], "sizes": SIZES}
RECEIPTS = RECEIPT_SETTINGS | OWN
# Each kind of study: its settings, its targets, and a new value for each setting that is tried on it.
STUDIES = {
    "receipts": (
        RECEIPTS,
        ["prepare", "own/exhibits/iaria_wang_table_2.csv", "own/panel/panel.parquet"],
        {
            "households": "all",
            "unit_litres": 2,
            "unit_size": 2,
            "measure": "rounded",
            "largest_purchase": 10,
            "size_label": "pint",
            "category_column": "producer",
            "period_weeks": 8,
            "instruments": ["own_price", "price_index"],
            "probit_sample": {"households": 100},
            "data_dir": "other_receipts",
        },
    ),
    "estimates": (
        OWN | {"specifications": ["common"]},
        ["estimate"],
        {
            "specifications": ["common", "by_group"],
            "specification": "by_group",
            "estimator": "zero_robust",
            "characteristics": ["display"],
            "fixed_effects": ["product_group", "store"],
            "allocation": "equal",
            "weight_matrix": "identity",
            "cluster": "store",
            "method": "paper",
            "tolerance": 0.01,
            "max_iterations": 2,
            "random_coefficient": "price",
            "never_alone": "drop",
            "category_nest": "estimated",
            "wald_tests": {"logit": "lambda = 1"},
        },
    ),
    "display": (
        OWN | {"specifications": ["common"], "characteristics": ["display"]},
        ["estimate"],
        {"characteristic_instruments": ["rivals", "bundles"]},
    ),
    "nest": (OWN | {"specifications": ["common"], "category_nest": "estimated"}, ["estimate"], {"season_periods": 4}),
    "random": (
        OWN | {"random_coefficient": "price", "specification": "by_group_producer"},
        ["own/ponl/synergies.csv"],
        {
            "integration": "second_order",
            "quadrature_nodes": 3,
            "producer_classes": {"Large": ["North", "South"], "Small": ["West"]},
        },
    ),
    "policies": (
        OWN,
        ["bootstrap", "own/exhibits/iaria_wang_table_5.csv", "own/exhibits/iaria_wang_table_7.csv"],
        {
            "seed": 1,
            "sizes": SIZES | {"bootstrap": {"draws": 3, "chunk": 2}},
            "money_label": "€",
            "bootstrap_method": "resample",
            "sugar_tax": 0.02,
            "merger": ["South", "West"],
            "scenarios": {"linear": {"linear": "all"}},
            "extra_scenarios": {"tax": {"unit_tax": 0.1}},
            "elasticity_market": "m002",
            "trips_per_year": 50,
            "price_setter": "retailer",
            "margin": 0.3,
            "externality": 0.2,
        },
    ),
    "sweeps": (
        OWN | {"sweeps": {"tax": {"field": "unit_tax", "values": [0.1, 0.2]}}},
        ["own/ponl/policy_sweeps.csv"],
        {"sweeps": {"tax": {"field": "unit_tax", "values": [0.1, 0.3]}}},
    ),
    "variants": (
        OWN | {"variants": {"Retailer": {"price_setter": "retailer"}}},
        ["own/ponl/robustness.csv"],
        {"variants": {"Retailer": {"margin": 0.2}}, "extra_variants": {"Equal": {"allocation": "equal"}}},
    ),
    "thin": (
        RECEIPTS,
        ["counterfactuals"],
        {"baseline_shares": "observed", "extra_datasets": {"own_again": {"period_weeks": 8}}},
    ),
    "iri": (
        SIMULATED,
        ["prepare"],
        {
            "iri_years": [8],
            "iri_outlets": ["GR", "DR"],
            "producers": {"North": "^NORTH"},
            "groups": ["all"],
            "cities": ["PITTSFIELD:BOSTON"],
            "datasets": ["synthetic", "complete_journey"],
        },
    ),
    "groups": (SIMULATED | {"groups": ["low:0-1", "high:2+"]}, ["prepare"], {"group_by": "past_litres"}),
    "unknown": (SIMULATED, ["prepare"], {"unknown_traits": "group"}),
    "nielsen": (
        {"datasets": ["nielsen"]},
        ["prepare"],
        {
            "nielsen_years": [2021],
            "nielsen_modules": [1484],
            "nielsen_dmas": [501, 502],
            "nielsen_markets": "dma",
            "nielsen_stores": 4,
            "nielsen_brands": 3,
            "nielsen_producers": "owners.csv",
            "sugar_table": "sugar.csv",
        },
    ),
    "journey": (
        {"datasets": ["complete_journey"]},
        ["prepare"],
        {"store_pools": 2, "implausible_packs": "keep", "category": "YOGURT"},
    ),
    "studies": (
        SIMULATED,
        ["exhibits/iaria_wang_bias_and_coverage.csv"],
        {"studies": "kept", "normal_spread": "variance", "scale": "paper"},
    ),
    "shares": (
        SIMULATED,
        ["synthetic/shares/shares.parquet"],
        {
            "categories": CATEGORIES | {"milk": CATEGORIES["milk"] | {"products": 4}},
            "producer_column": "L5",
            "population": 100_000,
            "income_cuts": [25, 50],
        },
    ),
    "wang": (
        RECEIPTS,
        [f"own/complements/{name}.csv" for name in ("full/policies", "full/elasticities", "alternatives/estimates")],
        {
            "complements_model": RECEIPTS["complements_model"] | {"steps": 2},
            "complements_alternatives": {"two_steps": {"steps": 2}},
            "complements_groupings": {"table_4": {"Soft drinks": "product", "Water": "producer"}},
            "complements_merger": ["North", "West"],
            "complements_tax": 0.1,
            "complements_scenarios": {"floor": {"price_floor": 1}},
        },
    ),
    "goods": (
        SIMULATED,
        ["synthetic/panel/panel.parquet"],
        {
            "goods": GOODS | {"water": GOODS["water"] | {"serving_ounces": 36}},
            "probit_cities": {"PITTSFIELD": ["BOSTON"], "EAU CLAIRE": ["CHICAGO"]},
        },
    ),
    "sun": (
        RECEIPTS | {"probit_alternatives": {}},
        ["own/probit/good_tax.csv", "own/probit/alternatives.csv"],
        {
            "probit_model": RECEIPTS["probit_model"] | {"common": ["price"]},
            "probit_alternatives": {"common": {"common": ["price"]}},
            "probit_tax": {"water": 0.1},
            "probit_counterfactuals": {"dearer": {"multiply": {"price": 1.1}}},
        },
    ),
    "taxed": (RECEIPTS | {"probit_tax": {"water": 0.1}}, ["own/probit/good_tax.csv"], {"probit_pass_through": 0.5}),
    # The simulator writes one year of snacks, and one city of households with breakfasts.
    "by_design_inert": (
        SIMULATED,
        ["synthetic/panel/panel.parquet", "synthetic/shares/shares.parquet"],
        {"recheck_files": True, "probit_year": 10, "complements_city": "Pittsfield"},
    ),
}
CASES = [(name, setting) for name, (_, _, changes) in STUDIES.items() for setting in changes]


def test_every_setting_has_a_case():
    """Every case has another results_dir."""
    assert {"results_dir", *(setting for _, setting in CASES)} == set(DEFAULTS)


def write_data(dataset, settings, folder):
    if dataset == "nielsen":
        world = World(replace(SMALL, stores=6, trips=150), 3)
        write_nielsen_folder(world, national_stores(world.design, 3), 300, [2020, 2021], folder, scanner=True)
    elif "probit_model" in settings:
        write_receipts(folder)
    elif dataset == "own":
        shutil.copytree(EXAMPLE, folder)
        prices = pd.read_csv(folder / "prices.csv")
        prices.assign(display=prices.index % 7 == 0).astype({"display": int}).to_csv(folder / "prices.csv", index=False)
        # In some markets, one product is then never bought as a single unit.
        purchases = pd.read_csv(folder / "purchases.csv").query("not (bundle == 'cola*1' and market < 'm010')")
        purchases.to_csv(folder / "purchases.csv", index=False)
    else:
        folder.mkdir()
    return folder


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    studies = {}

    def build(name):
        if name not in studies:
            folder, (settings, targets, _) = tmp_path_factory.mktemp(name), STUDIES[name]
            study = Study(folder, write_data(settings["datasets"][0], settings, folder / "data"), settings, targets)
            study.run()
            studies[name] = study
        return studies[name]

    return build


@pytest.mark.skipif(not os.environ.get("EVERY_SETTING"), reason="long; set EVERY_SETTING=1")
@pytest.mark.parametrize(("name", "setting"), CASES)
def test_a_changed_setting_gives_the_tables_of_a_fresh_run(built, tmp_path, name, setting):
    study, value = built(name).copy_to(tmp_path), STUDIES[name][2][setting]
    if setting == "data_dir":
        study.data = study.data.rename(tmp_path / value)
        study.edit_table("lines", lambda lines: lines[lines["trip"] % 9 > 0])
    elif setting == "sugar_table":
        products = pd.read_parquet(study.results / "nielsen/markets/products.parquet")
        products[["product"]].assign(sugar_oz_per_litre=2.0).to_csv(tmp_path / value, index=False)
        study.settings[setting] = str(tmp_path / value)
    elif setting == "nielsen_producers":
        pd.read_csv(study.results / "nielsen/brands.csv").assign(producer="One").to_csv(tmp_path / value, index=False)
        study.settings[setting] = str(tmp_path / value)
    elif setting == "extra_datasets":
        study.settings |= {setting: value, "datasets": ["own", *value]}
    else:
        study.settings[setting] = value
    study.run()
    expected = study.tables_of_a_fresh_run()
    assert differences(study, expected) == []
    assert bool(differences(built(name), expected) or expected.keys() - built(name).tables()) == (
        name != "by_design_inert"
    )
