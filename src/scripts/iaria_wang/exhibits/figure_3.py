"""Draw the synergies by bundle size."""

from bundledemand.running.job import inputs, read, show
from bundledemand.exhibits.iaria_wang.estimates import fit_label
from bundledemand.exhibits.iaria_wang.synergies import figure_3

show(figure_3(read(inputs.synergies), read(inputs.truth), fit_label(inputs.fit)))
