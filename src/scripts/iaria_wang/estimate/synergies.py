"""Recover the synergies of the chosen fit."""

from bundledemand.running.job import folder, inputs, warn, write
from bundledemand.core.errors import NotApplicable
from bundledemand.core.storage import notice_table
from bundledemand.markets.tables import MarketTables
from bundledemand.policies.refusal import NO_POLICIES
from bundledemand.ponl.results.fit import Fit

try:
    fit = Fit.read(inputs.fit, MarketTables.read(folder(inputs.markets)))
except NotApplicable as reason:
    # As in the tables of policies, so that a run which compares datasets goes on.
    write(synergies=notice_table([NO_POLICIES(str(reason))]))
else:
    synergies = (fit.restricted or fit).synergies()
    warn(synergies.attrs["warnings"])
    write(synergies=synergies)
