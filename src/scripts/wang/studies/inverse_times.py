"""Time the demand inverse."""

from bundledemand.running.job import params, write
from bundledemand.studies.inverse_speed import time_inverses

write(times=time_inverses(params.products, params.markets, params.seed))
