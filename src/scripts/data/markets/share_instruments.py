"""Add Hausman instruments and the income mix to the shares."""

from bundledemand.running.job import folder, inputs, outputs, params, read, write
from bundledemand.core.flow import Flow
from bundledemand.markets.product_shares import crossed, hausman_shifter, income_mix, with_instruments
from bundledemand.markets.shares import ProductShares

flow, shares = Flow("instruments"), read(inputs.shares)
totals = dict(zip(params.categories, map(read, inputs.totals), strict=True))
cities = {name: category["instrument_city"].upper() for name, category in params.categories.items() if "city" in shares}
households = read(inputs.households)
mix = income_mix(households, shares, params.income_cuts) if households["income"].notna().any() else None
attributes = [name for name in params.attributes if name in shares]
shifters = {"price": hausman_shifter(shares, totals, cities, flow)}
shares, joint = with_instruments(shares, shifters, mix, attributes), read(inputs.joint)
if joint is not None:
    mix, joint = crossed(mix, read(inputs.kinds)), joint[joint["market"].isin(shares["market"].unique())]
ProductShares(shares, mix, joint=joint).write(folder(outputs.tables))
write(flow=flow.frame())
