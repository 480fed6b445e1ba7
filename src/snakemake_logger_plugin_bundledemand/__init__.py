"""Snakemake finds loggers by their package's name. This makes the console `--logger bundledemand`."""

from bundledemand.running.console import LogHandler

__all__ = ["LogHandler"]
