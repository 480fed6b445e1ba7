"""The instruments of Berry, Levinsohn and Pakes: the characteristics of the other products in a market."""

import pandas as pd


def sums_over_others(values: pd.DataFrame, market: pd.Series, producer: pd.Series) -> pd.DataFrame:
    """For each row and column: the sum over its producer's other rows in the market, and that over all rivals'."""
    of_market = values.groupby(market, observed=True).transform("sum")
    of_producer = values.groupby([market, producer], observed=True).transform("sum")
    siblings = (of_producer - values).add_suffix(" of the producer's other products")
    rivals = (of_market - of_producer).add_suffix(" of rivals")
    return pd.concat([siblings, rivals], axis="columns")
