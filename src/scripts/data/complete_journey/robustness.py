"""Estimate demand and the ban under each alternative choice."""

from bundledemand.running.job import params, write
from bundledemand.validation.robustness import robustness

write(variants=robustness(params.settings | params.estimation | params.specification, params.variants))
