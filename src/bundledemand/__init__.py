"""Demand estimation when people buy bundles.

The names in `__all__` are the public interface; everything else may change. They load on first use,
so that a workflow step imports only the part of the library it needs.
"""

from importlib import import_module
from typing import Any

from bundledemand.core.kernel_cache import make_room_for_kernels

make_room_for_kernels()

_HOMES = {
    "ChainLength": "probit.specification",
    "ComplementsCounterfactuals": "policies.complements",
    "ComplementsFit": "complements.fit",
    "ComplementsSpecification": "complements.specification",
    "Counterfactuals": "supply.counterfactuals",
    "Fit": "ponl.results.fit",
    "InputError": "core.errors",
    "MarketTables": "markets.tables",
    "Panel": "markets.panel",
    "Posterior": "probit.posterior",
    "ProbitSpecification": "probit.specification",
    "ProductShares": "markets.shares",
    "Scenario": "supply.scenario",
    "Specification": "ponl.model.specification",
    "all_offers": "ponl.estimate",
    "c2sls": "ponl.estimate",
    "fit_complements": "complements.estimator",
    "markets_from_receipts": "sources.own.markets",
    "merger_screens": "supply.screens",
    "sample_probit": "probit.estimator",
    "zero_robust": "ponl.estimate",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
