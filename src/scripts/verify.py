"""Compare the run's tables with the kept ones."""

from bundledemand.running.job import folder, inputs, note, outputs, params, tell, write
from bundledemand.core.errors import InputError
from bundledemand.replication.verify import compare_run

reference = params.reference
found = compare_run(inputs.tables, folder(outputs.table), reference, params.draws)
note(found.to_string(index=False))
differing = found[found["status"] == "differs"]
close = found[found["status"] == "close"]
agreeing = found[found["status"] == "agrees"]
if len(differing):
    lines = [f"{row.exhibit}: {row.detail}" for row in differing.itertuples()]
    raise InputError("\n".join([f"{len(differing)} of {len(found)} tables differ from {reference}.", *lines]))
if agreeing.empty and close.empty:
    raise InputError(f"{reference} has none of this run's tables. Verify a run with the default settings.")
tell(f"{len(agreeing)} tables agree with {reference}; {len(found) - len(agreeing) - len(close)} were not compared.")
if len(close):
    tell("\n  ".join([f"{len(close)} more agree only within their simulation error:", *close["exhibit"]]))
write(table=found)
