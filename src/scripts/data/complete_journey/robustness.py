"""Estimate demand and the ban under each alternative choice."""

from bundledemand.running.job import params, write
from bundledemand.validation.robustness import robustness

settings = params.settings | params.sizes | params.estimation | params.specification
write(variants=robustness(settings, params.variants, params.implausible_packs))
