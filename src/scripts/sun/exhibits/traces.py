"""Draw the trace plots."""

from bundledemand.running.job import inputs, show
from bundledemand.exhibits.sun.posterior import traces
from bundledemand.probit.posterior import Posterior

show(traces(Posterior.read(inputs.posterior)))
