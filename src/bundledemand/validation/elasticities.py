"""The model's own- and cross-price elasticities among producers, beside those of a simple regression."""

import numpy as np
import pandas as pd
from scipy.special import ndtri

from bundledemand.core.arrays import Floats, Ints, sums
from bundledemand.core.errors import NotApplicable, shortlist
from bundledemand.econometrics.diagnostics import REJECTION_LEVEL, first_stage_strength
from bundledemand.econometrics.fixed_effects import FixedEffects
from bundledemand.econometrics.linear import Clusters
from bundledemand.econometrics.poisson import poisson_iv
from bundledemand.markets.checks import POSTED
from bundledemand.ponl.model.model import PonlModel
from bundledemand.ponl.results.elasticities import by_product
from bundledemand.ponl.results.fit import Fit
from bundledemand.validation.held_out import period_numbers

MOST_PRODUCERS = 5
FEWEST_PERIODS = 12
COLUMNS = ["producer", "price_of", "ponl", "regression", "regression_error", "controlled", "controlled_error"]


def regressions(model: PonlModel) -> pd.DataFrame:
    """A Poisson regression of each large producer's units per trip on all their log price indices, with store effects.

    The other stores' indices in the period are the instruments, if there are other stores. `controlled` adds the
    producer's characteristics, which the model's elasticities hold fixed too. Errors are clustered by period.
    """
    tables, markets = model.tables, len(model.tables.market_names)
    period = period_numbers(tables)
    if period.max() + 1 < FEWEST_PERIODS:
        raise NotApplicable(f"A regression with errors by period needs {FEWEST_PERIODS} periods.")
    producer, names = tables.products["producer"].factorize(sort=True)
    purchase, product, units = tables.contents
    market, bought = tables.cell_market[tables.purchase_cell[purchase]], tables.purchases["trips"].to_numpy()[purchase]
    volume = sums(market * len(names) + producer[product], bought * units, markets * len(names)).reshape(markets, -1)
    large = np.argsort(-volume.sum(axis=0), kind="stable")[: min(MOST_PRODUCERS, np.count_nonzero(volume.any(axis=0)))]
    sold = sums(tables.price_rows(market, product, units), bought, len(tables.prices))
    prices, *controls = _indices(model, producer, sold)

    trips = sums(tables.cell_market, tables.markets["trips"].to_numpy(), markets)
    others = sums(period, trips, period.max() + 1)[period] - trips
    elsewhere = np.column_stack([np.bincount(period, trips * column)[period] - trips * column for column in prices.T])
    instruments = elsewhere / others.clip(1e-300)[:, None] if (others > 0).any() else prices
    store, frames = tables.markets.drop_duplicates("market")["store"].factorize()[0], []
    shown = _well_instrumented(large, prices, instruments, FixedEffects([store]), Clusters(markets, period))
    for number in shown:
        frame = pd.DataFrame({"producer": names[number], "price_of": names[shown]})
        varying = [index[:, number] for index in controls if np.ptp(index[:, number]) > 1e-9]
        for name, added in (("regression", []), ("controlled", varying)):
            x, z = (np.column_stack([part[:, shown], *added]) for part in (prices, instruments))
            found = poisson_iv(volume[:, number], trips, x, z, store, Clusters(markets, period))
            frame[name], frame[f"{name}_error"] = (values[: len(shown)] for values in found)
        frames.append(frame)
    return pd.concat(frames, ignore_index=True)


def _well_instrumented(
    producers: Ints, prices: Floats, instruments: Floats, stores: FixedEffects, clusters: Clusters
) -> Ints:
    """The two largest producers, and the others whose price is strongly instrumented. One weak price blurs all."""

    def is_strong(number: int) -> bool:
        x, z = (stores.absorb(values[:, [number]]) for values in (prices, instruments))
        if not np.linalg.norm(z) > 1e-9:
            return False
        strength = first_stage_strength(x, x[:, :0], z / np.linalg.norm(z), clusters)[0]
        return bool(strength[0] >= strength[2])

    return np.array([number for rank, number in enumerate(producers) if rank < 2 or is_strong(number)])


def _indices(model: PonlModel, producer: Ints, sold: Floats) -> list[Floats]:
    """Markets by producers, of log price and of each characteristic: the offers' deviations, with fixed weights."""
    tables = model.tables
    market, product, units = tables.priced_offers
    price = tables.prices.get(POSTED, tables.prices["price"]).fillna(tables.prices["price"]).to_numpy()
    offer = pd.factorize(product * (units.max() + 1) + units)[0]
    values = pd.DataFrame(np.column_stack([np.log(price), model.characteristics]))
    deviations = (values - values.groupby(offer).transform("mean")).fillna(0)
    weight, shape = np.bincount(offer, sold * price)[offer], (len(tables.market_names), producer.max() + 1)
    place = market * shape[1] + producer[product]
    total = sums(place, weight, shape[0] * shape[1]).clip(1e-300)
    return [(sums(place, weight * column, len(total)) / total).reshape(shape) for column in deviations.to_numpy().T]


def compare(fit: Fit, baseline_shares: str | None = None) -> pd.DataFrame:
    """With the `COLUMNS`, the largest producer first."""
    table = regressions(fit.model)
    ours = by_product((fit.restricted or fit).demand(None, baseline_shares), None, "producer")
    return table.merge(ours.rename(columns={"elasticity": "ponl"}), how="left")[COLUMNS]


def _contradicts(table: pd.DataFrame, regression: str) -> pd.Series:
    return (table["ponl"] - table[regression]).abs() / table[f"{regression}_error"] > ndtri(1 - REJECTION_LEVEL / 2)


def warnings(table: pd.DataFrame) -> list[str]:
    """Sizes are held against the controlled regression, which asks the model's question, and signs against both."""
    wrong, found = table[_contradicts(table, "controlled")], []
    own = wrong["producer"] == wrong["price_of"]
    for kind, rows in (("own-price", wrong[own]), ("cross-price", wrong[~own])):
        cases = [
            f"{row.producer}{'' if kind == 'own-price' else f' to {row.price_of}'} "
            f"({row.ponl:.2f} against {row.controlled:.2f})"
            for row in rows.itertuples()
        ]
        if cases:
            found.append(f"The data contradict the model's {kind} elasticity of {shortlist(cases)}.")
    substitutes = [_contradicts(table, name) & (table[name] > 0) for name in ("regression", "controlled")]
    mistaken = table[(substitutes[0] | substitutes[1]) & (table["ponl"] < 0) & (table["producer"] != table["price_of"])]
    if pairs := sorted({" and ".join(sorted(pair)) for pair in mistaken[["producer", "price_of"]].to_numpy()}):
        found.append(
            f"The model makes complements of {shortlist(pairs)}, where a regression finds substitutes. Do not rely on "
            "it for their merger."
        )
    if table["controlled"].isna().any():
        found.append("Prices do not vary enough for some of the regressions, which are left empty.")
    return found
