"""Check the names in the settings of Wang's model against the shares."""

from bundledemand.running.job import folder, inputs, params, write
from bundledemand.markets.shares import ProductShares
from bundledemand.policies.complements_application import check_settings

check_settings(ProductShares.read(folder(inputs.shares)), params.settings, params.tax)
write(checked={})
