"""Run one chain, resuming from its checkpoint if that was made from the same inputs, code and settings."""

from pathlib import Path

from bundledemand.running.job import fingerprint, folder, inputs, outputs, params, wildcards
from bundledemand.core.seeds import stream
from bundledemand.markets.panel import Panel
from bundledemand.probit.chain import Chain
from bundledemand.probit.design import ProbitDesign
from bundledemand.probit.estimator import as_posterior
from bundledemand.probit.specification import ChainLength, ProbitSpecification

panel = Panel.read(folder(inputs.panel))
design = ProbitDesign(panel, ProbitSpecification(**params.specification))
checkpoint = Path(outputs.draws).with_suffix(".checkpoint")
rng = stream(params.seed, "chain", *wildcards)
chain = Chain(design, ChainLength(**params.length), rng, checkpoint, fingerprint(inputs.panel))
as_posterior(design, chain.run()).write(outputs.draws)
chain.save(outputs.state)
checkpoint.unlink(missing_ok=True)
