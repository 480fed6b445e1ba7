"""Regress the synergies on bundle variety."""

from bundledemand.running.job import inputs, read, show
from bundledemand.exhibits.iaria_wang.estimates import fit_label
from bundledemand.exhibits.iaria_wang.synergies import table_9

show(table_9(read(inputs.synergies), read(inputs.markets), read(inputs.truth), fit_label(inputs.fit)))
