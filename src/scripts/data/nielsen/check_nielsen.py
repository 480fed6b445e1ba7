"""Find the files, and check their headers."""

from bundledemand.running.job import params, write
from bundledemand.markets.groups import Grouping
from bundledemand.sources.nielsen.folder import locate
from bundledemand.sources.nielsen.households import grouping_columns

traits = grouping_columns(Grouping(params.groups, params.group_by))
write(files=locate(params.folder, params.years, params.modules, params.markets, traits))
