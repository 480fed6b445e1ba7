"""Predict at each draw, extend the chains until they have converged, and summarise."""

from pathlib import Path

from bundledemand.running.job import fingerprint, folder, inputs, outputs, params, threads, warn, write
from bundledemand.core.storage import notices_in
from bundledemand.markets.panel import Panel
from bundledemand.probit.chain import Chain
from bundledemand.probit.counterfactuals import changed_designs, passed_on
from bundledemand.probit.design import ProbitDesign
from bundledemand.probit.estimator import converge, covariance_table, warning_table
from bundledemand.probit.patterns import pattern_table
from bundledemand.probit.specification import ChainLength, ProbitSpecification

panel = Panel.read(folder(inputs.panel))
design = ProbitDesign(panel, ProbitSpecification(**params.specification))
length = ChainLength(**params.length)
checkpoints = [Path(path).with_suffix(".extended") for path in inputs.states]
chains = [
    Chain.continuing(path, design, length, checkpoint, fingerprint(path))
    for path, checkpoint in zip(inputs.states, checkpoints, strict=True)
]
counterfactuals = changed_designs(design, params.counterfactuals)
rises = passed_on(params.tax, params.pass_through)
posterior = converge(chains, rises, params.seed, threads, counterfactuals=counterfactuals)
posterior.write(outputs.posterior)

tables = posterior.tables()
warnings = warning_table(posterior, tables, panel)
tables["good_counterfactuals"] = posterior.counterfactual_effects()
tables["covariances"] = covariance_table(posterior)
write(**{name: table.reset_index() for name, table in tables.items()})
write(patterns=pattern_table(design, posterior), warnings=warnings)
warn(notices_in(warnings))
for checkpoint in checkpoints:
    checkpoint.unlink(missing_ok=True)
