"""Assemble the report."""

from bundledemand.running.job import inputs, outputs, params
from bundledemand.core.whole_files import write_text
from bundledemand.exhibits.answers import answers
from bundledemand.exhibits.report import render_report

found = answers(params.answers, inputs.results)
write_text(render_report(found, params.chapters, params.scale, params.seed, inputs.leading), outputs.page)
