"""Recover the synergies of the chosen fit."""

from bundledemand.running.job import folder, inputs, warn, write
from bundledemand.markets.tables import MarketTables
from bundledemand.ponl.results.fit import Fit

fit = Fit.read(inputs.fit, MarketTables.read(folder(inputs.markets)))
synergies = (fit.restricted or fit).synergies()
warn(synergies.attrs["warnings"])
write(synergies=synergies)
