"""Join the chains, predict at each draw, and summarise."""

import pandas as pd

from bundledemand.running.job import folder, inputs, outputs, params, read, warn, write
from bundledemand.flow import warnings_in
from bundledemand.markets.panel import Panel
from bundledemand.probit.design import Design
from bundledemand.probit.estimator import with_predictions
from bundledemand.probit.posterior import Posterior, convergence_note
from bundledemand.probit.specification import ProbitSpecification

design = Design(Panel.read(folder(inputs.panel)), ProbitSpecification(**params.specification))
posterior = with_predictions(design, map(Posterior.read, inputs.chains), params.tax, params.seed)
posterior.write(outputs.posterior)
summarised = ("coefficients", "error_covariance", "good_elasticity", "bundle_elasticity")
tables = {name: posterior.summary(name) for name in summarised}
tables |= {f"{what}_tax": posterior.tax_effects(what) for what in ("good", "bundle")}
warnings = [(name, convergence_note(table)) for name, table in tables.items() if not table["converged"].all()]
warnings += [("coefficients", warning) for warning in posterior.warnings]
write(**{name: table.reset_index() for name, table in tables.items()})
about_data = [("panel", warning) for warning in warnings_in(read(inputs.flows))]
write(warnings=pd.DataFrame(warnings + about_data, columns=["table", "warning"]))
warn(warning for _, warning in warnings)
