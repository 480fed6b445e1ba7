"""The answer of Sun's model: own-price elasticities, and the tax."""

from bundledemand.exhibits.answer import MOST_LISTED, Answer, Effect, Results, listed, percent, spread
from bundledemand.exhibits.table import number


def probit_answer(answer: Answer, results: Results) -> None:
    elasticities, warnings = results("probit/good_elasticity.csv"), results("probit/warnings.csv")
    if elasticities is None or warnings is None:
        return
    answer.warnings += warnings["warning"].tolist()
    own = elasticities[elasticities["price_of"] == elasticities["good"]]
    each = listed(f"{number(row.mean)} for {row.good}" for row in own.itertuples())
    answer.say(f"Own-price elasticities of buying are {each if len(own) <= MOST_LISTED else spread(own['mean'])}.")
    answer.measure = "Own-price elasticity of buying"
    answer.points = [Effect(row.good, row.mean, row.lower, row.upper) for row in own.itertuples()]
    if (tax := results("probit/good_tax.csv")) is not None and tax["mean"].abs().max() > 0:
        good, *effect = tax.loc[tax["mean"].abs().idxmax(), ["good", "mean", "lower", "upper"]]
        answer.say(f"The tax moves {good} most: the chance of buying changes by {percent(Effect(good, *effect))}.")
