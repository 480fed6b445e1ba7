"""The PONL's estimators, by name."""

from bundledemand.ponl.estimators.c2sls import c2sls
from bundledemand.ponl.estimators.level_estimators import all_offers, zero_robust

ESTIMATORS = {estimator.__name__: estimator for estimator in (c2sls, zero_robust, all_offers)}
