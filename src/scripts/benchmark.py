"""Run the benchmark that the rule is named after."""

from importlib import import_module

from bundledemand.running.job import params, rule, write

module = import_module(f"bundledemand.benchmarks.{rule.removeprefix('benchmark_')}")
write(table=module.measure(**params))
