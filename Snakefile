# Demand for bundles, from scanner files to the last table. Start it with ./run; see README.md.

from snakemake.utils import min_version

min_version("9.22")


include: "rules/common.smk"
include: "rules/data/inputs.smk"
# Data and checks have priority, so that a mistake in the files or the settings shows before any long job.
include: "rules/data/synthetic.smk"
include: "rules/data/iri.smk"
include: "rules/data/nielsen.smk"
include: "rules/data/complete_journey.smk"
include: "rules/data/own.smk"
include: "rules/data/markets.smk"
include: "rules/iaria_wang/inputs.smk"
include: "rules/iaria_wang/estimate.smk"
include: "rules/iaria_wang/policy.smk"
include: "rules/iaria_wang/validate.smk"
include: "rules/iaria_wang/robustness.smk"
include: "rules/iaria_wang/studies.smk"
include: "rules/iaria_wang/exhibits.smk"
include: "rules/wang/estimate.smk"
include: "rules/wang/policy.smk"
include: "rules/wang/studies.smk"
include: "rules/wang/exhibits.smk"
include: "rules/sun/estimate.smk"
include: "rules/sun/studies.smk"
include: "rules/sun/exhibits.smk"
include: "rules/report.smk"
include: "rules/store.smk"
include: "rules/verify.smk"
include: "rules/benchmark.smk"


report: "rules/captions/workflow.rst"


rule all:
    """Target: the default; everything but `store`, `pdf`, `verify`, `ban_coverage`, `probit_alternatives` and `benchmark`."""
    default_target: True
    input:
        rules.estimate.input,
        rules.counterfactuals.input,
        rules.exhibits.input,


onstart:
    RUN.start(log)


onsuccess:
    RUN.succeed()


onerror:
    RUN.fail()
