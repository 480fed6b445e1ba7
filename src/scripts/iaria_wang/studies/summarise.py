"""Summarise a study's replications."""

from collections.abc import Callable

from bundledemand.running.job import inputs, params, read, rule, write
from bundledemand.studies import ban_coverage, choice_sets, heterogeneity, thin_samples

SUMMARIES: dict[str, Callable] = {
    "summarise_appendix_f": lambda rows: choice_sets.summarise(rows, params.seed),
    "summarise_random_coefficient": heterogeneity.summarise,
    "summarise_thin_samples": thin_samples.summarise,
    "summarise_ban_coverage": ban_coverage.summarise,
}

write(summary=SUMMARIES[rule](read(inputs.chunks)))
