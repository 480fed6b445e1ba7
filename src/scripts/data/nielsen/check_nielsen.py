"""Find the files, and check their headers."""

from bundledemand.running.job import params, write
from bundledemand.sources.nielsen.folder import locate
from bundledemand.sources.nielsen.households import CODES

grouped = any(":" in group for group in params.groups) and params.group_by in CODES
trait = CODES[params.group_by][0] if grouped else None
write(files=locate(params.folder, params.years, params.modules, params.markets, trait))
