# Demand for bundles, from scanner files to the last table. Start it with ./run; see README.md.

from snakemake.utils import min_version

min_version("9.0")


include: "rules/common.smk"
include: "rules/complements_inputs.smk"
include: "rules/probit_inputs.smk"
include: "rules/report_inputs.smk"
include: "rules/sources.smk"
include: "rules/markets.smk"
include: "rules/estimate.smk"
include: "rules/policy.smk"
include: "rules/policy_exhibits.smk"
include: "rules/validate.smk"
include: "rules/montecarlo.smk"
include: "rules/shares.smk"
include: "rules/complements.smk"
include: "rules/panel.smk"
include: "rules/probit.smk"
include: "rules/exhibits.smk"
include: "rules/verify.smk"
include: "rules/benchmark.smk"


rule all:
    """Target: the default; everything but `pdf`, `verify`, `ban_coverage` and `benchmark`."""
    default_target: True
    input:
        rules.estimate.input,
        rules.counterfactuals.input,
        rules.bootstrap.input,
        rules.validate.input,
        rules.montecarlo.input,
        rules.complements.input,
        rules.probit.input,
        rules.exhibits.input,
