"""The answer of Sun's model: own-price elasticities, and the tax."""

import pandas as pd

from bundledemand.core.storage import notices_in
from bundledemand.exhibits.answer import Answer, Effect, ReadResult, listed, percent, spread
from bundledemand.exhibits.table import number

MOST_LISTED = 4


def probit_answer(answer: Answer, read: ReadResult) -> None:
    """Fill in `answer` from the posterior's summaries."""
    elasticities = read("probit/good_elasticity.csv")
    warnings = read("probit/warnings.csv")
    if elasticities is None or warnings is None:
        return
    answer.warnings += notices_in(warnings)
    _say_elasticities(answer, elasticities[elasticities["price_of"] == elasticities["good"]])
    tax = read("probit/good_tax.csv")
    if tax is not None and tax["mean"].abs().max() > 0:
        largest = tax.loc[tax["mean"].abs().idxmax()]
        effect = Effect(largest["good"], largest["mean"], largest["lower"], largest["upper"])
        answer.say(f"The tax moves {effect.label} most: the chance of buying changes by {percent(effect)}.")


def _say_elasticities(answer: Answer, own: pd.DataFrame) -> None:
    if len(own) > MOST_LISTED:
        described = spread(own["mean"])
    else:
        described = listed(f"{number(row.mean)} for {row.good}" for row in own.itertuples())
    answer.say(f"Own-price elasticities of buying are {described}.")
    answer.measure = "Own-price elasticity of buying"
    answer.points = [Effect(row.good, row.mean, row.lower, row.upper) for row in own.itertuples()]
