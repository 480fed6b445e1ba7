"""Which of the places where panelists shop are markets, and what they are called.

A site is a retailer's store `code` (0 if unknown) as seen from one `region`, the media market where its shoppers live.
A `store` is the sites that make one market, by the setting nielsen_markets.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from bundledemand.core.errors import InputError, suggestion
from bundledemand.core.flow import Flow
from bundledemand.sources.nielsen.regions import MEDIA_MARKET, is_media_market


def store_names(sites: pd.DataFrame, markets: str) -> pd.DataFrame:
    """`sites` with their `store` and `chain`. `markets` is the setting nielsen_markets."""
    if markets == "dma":
        return sites.assign(store=sites["region"], chain=pd.Series(index=sites.index, dtype="str"))
    chain = ("retailer " + sites["retailer"].astype("str")).where(sites["retailer"] > 0)
    store = chain + " in " + sites["region"]
    if markets == "store":
        store = store.mask(sites["code"] > 0, "store " + sites["code"].astype("str"))
    return sites.assign(store=store, chain=chain)


def store_homes(sites: pd.DataFrame) -> pd.DataFrame:
    """The retailer and region of each known store code. It serves several regions, and is in that of most trips."""
    known = sites[sites["code"] > 0].sort_values("trips", kind="stable")
    return known.groupby("code")[["retailer", "region"]].last()


def choose_stores(sites: pd.DataFrame, settings: Mapping[str, Any], flow: Flow) -> pd.DataFrame:
    """`sites`, which count their `trips` and `lines`, with their names and whether they are `kept` in a market."""
    markets = settings["nielsen_markets"]
    if markets == "store":
        sites = _at_home(sites)
    sites = store_names(sites, markets)
    kept = pd.Series(True, sites.index)

    def drop(unwanted: pd.Series, reason: str) -> None:
        flow.count("trips", reason, sites["trips"][kept].sum(), sites["trips"][kept & unwanted].sum())
        kept[unwanted] = False

    def lose(unwanted: pd.Series, reason: str) -> None:
        flow.check_loss(sites["lines"][kept & unwanted].sum(), sites["lines"][kept].sum(), "purchases", reason)
        drop(unwanted, reason)

    if dmas := settings["nielsen_dmas"]:
        chosen = _regions(dmas, sites["region"])
        drop(~sites["region"].isin(chosen), "the media market is not a chosen one")
    lose(sites["store"].isna(), "the retailer is unknown")
    if markets == "store":
        lose(sites["code"] <= 0, "the store is unknown")
    most = settings["nielsen_stores"]
    bought = sites[kept].groupby("store")["lines"].sum()
    largest = bought[bought > 0].nlargest(most).index
    lose(~sites["store"].isin(largest), f"the store is not among the {most:,} with most purchases (nielsen_stores)")
    if not kept.any():
        raise InputError(
            "No purchase is in a known store of the chosen media markets. Set nielsen_markets=dma, which needs "
            "neither stores nor retailers, or choose other nielsen_dmas."
        )
    return sites.assign(kept=kept)


def _at_home(sites: pd.DataFrame) -> pd.DataFrame:
    """With one retailer and region for all the sites of a known store."""
    moved = sites.copy()
    for name, home in store_homes(sites).items():
        moved[name] = sites["code"].map(home).fillna(sites[name]).astype(sites[name].dtype)
    return moved


def _regions(dmas: Sequence[int], regions: pd.Series) -> list[str]:
    """The names of the chosen media markets, all of which must be among the panel's `regions`."""
    known = set(regions[is_media_market(regions)])
    if not known:
        raise InputError(
            "nielsen_dmas: the files give no media markets from 2021. Put the panelists of 2020 or an earlier year "
            "in data_dir, under a name like panelists_2020.tsv, or leave the setting out."
        )
    names = [f"{MEDIA_MARKET} {code}" for code in dmas]
    if unknown := sorted(set(names) - known):
        raise InputError(f"nielsen_dmas: no panelist lives in {unknown[0]}. {suggestion(unknown[0], known)}")
    return names
