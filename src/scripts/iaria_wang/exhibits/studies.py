"""Show a Monte Carlo study's summary."""

from collections.abc import Callable

from bundledemand.running.job import inputs, read, rule, show
from bundledemand.exhibits.iaria_wang import category_nest, monte_carlo, thin_samples

EXHIBITS: dict[str, Callable] = {
    "iaria_wang_figure_4": monte_carlo.figure_4,
    "iaria_wang_bias_and_coverage": monte_carlo.bias_and_coverage,
    "iaria_wang_random_coefficient": monte_carlo.random_coefficient,
    "iaria_wang_thin_samples_table": thin_samples.study_table,
    "iaria_wang_thin_samples_figure": thin_samples.study_figure,
    "iaria_wang_category_nest": category_nest.study_table,
}

show(EXHIBITS[rule](read(inputs.summary)))
