"""Predict at each draw, extend the chains until they have converged, and summarise."""

from pathlib import Path

import pandas as pd

from bundledemand.running.job import fingerprint, folder, inputs, outputs, params, threads, warn, write
from bundledemand.core.notices import heard
from bundledemand.markets.panel import Panel
from bundledemand.probit.chain import Chain
from bundledemand.probit.checks import pattern_table
from bundledemand.probit.design import ProbitDesign
from bundledemand.probit.estimator import converge
from bundledemand.probit.posterior import convergence_note
from bundledemand.probit.specification import ChainLength, ProbitSpecification

design = ProbitDesign(Panel.read(folder(inputs.panel)), ProbitSpecification(**params.specification))
length, checkpoints = ChainLength(**params.length), [Path(path).with_suffix(".extended") for path in inputs.states]
chains = [
    Chain.continuing(path, design, length, checkpoint, fingerprint(path))
    for path, checkpoint in zip(inputs.states, checkpoints, strict=True)
]
posterior = converge(chains, params.tax, params.seed, threads)
posterior.write(outputs.posterior)
tables = posterior.tables()
warnings = [(name, convergence_note(table)) for name, table in tables.items() if not table["converged"].all()]
warnings += [("coefficients", warning) for warning in posterior.warnings]
write(**{name: table.reset_index() for name, table in tables.items()}, patterns=pattern_table(design, posterior))
about_data = [("panel", warning) for warning in heard()]
write(warnings=pd.DataFrame(warnings + about_data, columns=["table", "warning"]))
warn(warning for _, warning in warnings)
for checkpoint in checkpoints:
    checkpoint.unlink(missing_ok=True)
