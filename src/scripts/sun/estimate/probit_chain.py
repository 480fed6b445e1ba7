"""Run one chain, resuming from its checkpoint if that was made from the same inputs, code and settings."""

import hashlib
from pathlib import Path

from bundledemand.running.job import folder, inputs, outputs, params, wildcards
from bundledemand.markets.panel import Panel
from bundledemand.probit.chain import run_chain
from bundledemand.probit.design import Design
from bundledemand.probit.estimator import as_posterior
from bundledemand.probit.specification import ChainLength, ProbitSpecification
from bundledemand.seeds import stream

design = Design(Panel.read(folder(inputs.panel)), ProbitSpecification(**params.specification))
identity = hashlib.sha256(repr(list(params)).encode())
for path in (inputs.panel, *inputs.code):
    identity.update(Path(path).read_bytes())
checkpoint = Path(outputs.draws).with_suffix(".checkpoint")
rng = stream(params.seed, "chain", wildcards.dataset, wildcards.chain)
kept = run_chain(design, ChainLength(**params.length), rng, checkpoint, identity.hexdigest())
as_posterior(design, kept).write(outputs.draws)
checkpoint.unlink(missing_ok=True)
