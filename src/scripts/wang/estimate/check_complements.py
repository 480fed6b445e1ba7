"""Check the names in the settings of Wang's model against the shares."""

from bundledemand.running.job import folder, inputs, params, write
from bundledemand.complements.application import check_settings
from bundledemand.markets.shares import ProductShares

check_settings(ProductShares.read(folder(inputs.shares)), params.settings)
write(checked={})
