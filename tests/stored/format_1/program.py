"""A user's program, written against release 257e9af. It uses every public name of that release.

`python program.py FOLDER` stores its files there, and its tables as CSV. `written/` is what that release made of it.
"""

import inspect
import json
import sys
from pathlib import Path

import pandas as pd

import bundledemand as bd

HERE = Path(__file__).resolve().parent
EXAMPLE = HERE.parents[2] / "examples" / "ponl"


def ponl(folder):
    bd.MarketTables.read(EXAMPLE).write(folder / "markets")
    markets = bd.MarketTables.read(folder / "markets")
    bd.c2sls(markets, bd.Specification("by_group", never_alone="exact")).write(folder / "by_group.json")
    fit = bd.Fit.read(folder / "by_group.json", markets)
    supply = bd.Counterfactuals(fit, dict(fit.parameters))
    producers = sorted(markets.products["producer"].unique())
    scenarios = {"ban": bd.Scenario(linear="all"), "merger": bd.Scenario(merge=producers[:2], unit_tax=0.1)}
    results, skipped = supply.solve_all(scenarios)
    assert fit.diagnostics.converged and isinstance(fit.warnings, list) and not skipped
    return {
        "estimates": fit.estimates,
        "covariance": fit.covariance,
        "ols": fit.ols,
        "price_coefficient": fit.price_coefficient,
        "nesting": fit.nesting,
        "synergies": fit.synergies().head(20),
        "elasticities": fit.elasticities("product", None),
        "costs": supply.costs().head(20),
        "ban_prices": supply.solve(scenarios["ban"]).prices.head(20),
        "ban_status": results["ban"].status.drop(columns="residual").head(20),
        "ban_summary": results["ban"].summary,
        "merger_outcomes": results["merger"].outcomes.head(20),
    }


def complements(folder):
    shares = bd.ProductShares(pd.read_parquet(HERE / "shares.parquet"))
    shares.write(folder / "shares")
    specification = bd.ComplementsSpecification(fixed_effects=["product"], synergies={"common": "1"}, starts=1)
    bd.fit_complements(shares, specification).write(folder / "complements.json")
    fit = bd.ComplementsFit.read(folder / "complements.json", bd.ProductShares.read(folder / "shares"))
    supply, merger = bd.ComplementsCounterfactuals(fit), bd.Scenario(merge=["A", "C"])
    assert fit.diagnostics["converged"] and isinstance(fit.warnings, list)
    return {
        "wang_estimates": fit.estimates,
        "wang_covariance": fit.covariance,
        "wang_elasticities": fit.elasticities("producer"),
        "wang_costs": supply.costs().head(20),
        "wang_merger": supply.solve(merger, False).head(20),
        "wang_mixed_bundling": supply.solve(merger, True).head(20),
    }


def probit(folder):
    bd.Panel(pd.read_parquet(HERE / "panel.parquet")).write(folder / "panel")
    specification = bd.ProbitSpecification(covariates=["x1"], instruments=["z"], factors=1)
    panel, length = bd.Panel.read(folder / "panel"), bd.ChainLength(30, 10, 2)
    bd.sample_probit(panel, specification, length, chains=2, tax={"1": 0.5}, seed=1).write(folder / "posterior.nc")
    posterior = bd.Posterior.read(folder / "posterior.nc")
    assert posterior.draws["coefficients"].shape[:2] == (2, 10)
    return {"sun_coefficients": posterior.summary("coefficients"), "sun_tax": posterior.tax_effects()}


def arguments():
    """Of each public function, class and method, with their kinds."""
    named = {name: getattr(bd, name) for name in bd.__all__ if name != "InputError"}
    for name, kind in list(named.items()):
        if inspect.isclass(kind):
            named |= {f"{name}.{part}": getattr(kind, part) for part in ("read", "write") if hasattr(kind, part)}
    return {
        name: [f"{p.name}: {p.kind.name}" for p in inspect.signature(value).parameters.values()]
        for name, value in named.items()
    }


def main(folder):
    assert issubclass(bd.InputError, ValueError)
    (folder / "tables").mkdir(parents=True)
    for name, table in (ponl(folder) | complements(folder) | probit(folder)).items():
        table.to_csv(folder / "tables" / f"{name}.csv", float_format="%.9g")
    (folder / "arguments.json").write_text(json.dumps(arguments(), indent=1) + "\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
