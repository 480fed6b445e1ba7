"""Assemble the report."""

from bundledemand.running.job import inputs, outputs, params
from bundledemand.exhibits.answers import answers
from bundledemand.exhibits.report import render_report
from bundledemand.whole_files import write_text

found = answers(params.answers, inputs.results)
write_text(render_report(found, params.chapters, params.scale, params.seed), outputs.page)
