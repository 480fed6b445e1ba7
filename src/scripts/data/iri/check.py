"""Find one category's files."""

from bundledemand.running.job import params, write
from bundledemand.sources.iri.layout import locate

write(files=locate(params.folder, **params.search))
