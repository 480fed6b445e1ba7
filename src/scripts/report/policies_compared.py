"""Set the policies of several datasets side by side."""

from bundledemand.running.job import inputs, outputs, params, write
from bundledemand.exhibits.answers import answers
from bundledemand.exhibits.iaria_wang.compared import comparison, data_label, policies_compared

found = answers(params.answers, inputs.results)
write(table=comparison(found))
policies_compared(found).write(outputs[0], data_label(found))
