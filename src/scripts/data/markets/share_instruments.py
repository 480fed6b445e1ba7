"""Add Hausman instruments and the income mix to the shares."""

from bundledemand.running.job import folder, inputs, outputs, params, read, write
from bundledemand.core.flow import Flow
from bundledemand.markets.product_shares import crossed, income_mix
from bundledemand.markets.share_instruments import hausman_shifter, with_instruments
from bundledemand.markets.shares import ProductShares

flow = Flow("instruments")
shares = read(inputs.shares)
households = read(inputs.households)
mix = None
if households["income"].notna().any():
    mix = income_mix(households, shares, params.income_cuts)

totals = {name: read(path) for name, path in zip(params.categories, inputs.totals, strict=True)}
cities = {}
if "city" in shares:
    cities = {name: category["instrument_city"].upper() for name, category in params.categories.items()}
attributes = [name for name in params.attributes if name in shares]
shifters = {"price": hausman_shifter(shares, totals, cities, flow)}
shares = with_instruments(shares, shifters, mix, attributes)

joint = read(inputs.joint)
if joint is not None:
    mix = crossed(mix, read(inputs.kinds))
    joint = joint[joint["market"].isin(shares["market"].unique())]
ProductShares(shares, mix, joint=joint, screen=False).write(folder(outputs.tables))
write(flow=flow.frame())
