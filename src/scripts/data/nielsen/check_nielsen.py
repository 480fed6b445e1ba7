"""Find the files, and check their headers."""

from bundledemand.running.job import params, write
from bundledemand.sources.nielsen.folder import locate
from bundledemand.sources.nielsen.households import grouping_column

trait = grouping_column(params.groups, params.group_by)
write(files=locate(params.folder, params.years, params.modules, params.markets, trait))
