"""Read a user's receipts, and the tables beside them."""

from bundledemand.running.job import params, warn, write
from bundledemand.core.flow import Flow
from bundledemand.sources.own.receipts import read_receipts

flow = Flow("source")
warn(params.warnings)
receipts = read_receipts(
    params.data_dir,
    flow,
    params.characteristics,
    params.category_column,
    category=params.category,
    store_pools=params.store_pools,
    implausible_packs=params.implausible_packs,
    unit_size=params.unit_size,
)
write(**receipts._asdict(), flow=flow.frame())
