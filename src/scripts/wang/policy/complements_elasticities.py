"""Compute elasticities and their bootstrap errors."""

from bundledemand.running.job import folder, inputs, params, wildcards, write
from bundledemand.complements.elasticities import tell_blanks
from bundledemand.complements.fit import ComplementsFit
from bundledemand.markets.shares import ProductShares
from bundledemand.policies.complements_bootstrap import bootstrap_elasticities

fit = ComplementsFit.read(inputs.fit, ProductShares.read(folder(inputs.shares)))
table = bootstrap_elasticities(fit, params.groupings, params.draws, params.seed, wildcards.dataset)
tell_blanks(table)
write(elasticities=table)
