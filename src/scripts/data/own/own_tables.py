"""Check a user's tables for one model, and store them in order."""

from typing import Any

from bundledemand.running.job import folder, outputs, params, rule, warn, write
from bundledemand.core.flow import Flow
from bundledemand.markets.panel import Panel
from bundledemand.markets.shares import ProductShares
from bundledemand.markets.tables import MarketTables

KINDS: dict[str, Any] = {"own_markets": MarketTables, "own_shares": ProductShares, "own_panel": Panel}

warn(params.warnings)
tables = KINDS[rule].read(params.data_dir)
tables.write(folder(outputs.tables))
write(flow=Flow("source").frame())
