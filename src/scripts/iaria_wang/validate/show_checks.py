"""Show the held-out predictions, the elasticities beside a regression's, and the checks of the category."""

from bundledemand.running.job import inputs, outputs, read, show
from bundledemand.core.storage import notices_in
from bundledemand.exhibits.iaria_wang.category import category_table
from bundledemand.exhibits.iaria_wang.checks import elasticity_figure, elasticity_table, held_out_table
from bundledemand.exhibits.iaria_wang.estimates import fit_label

fit = fit_label(inputs.fit)
warnings = read(inputs.warnings)

about_held_out = notices_in(warnings[warnings["check"] == "held_out"])
show(held_out_table(read(inputs.held_out), about_held_out, fit), outputs.held_out)

compared = read(inputs.elasticities)
about_elasticities = notices_in(warnings[warnings["check"] == "elasticities"])
show(elasticity_table(compared, about_elasticities, fit), outputs.table)
show(elasticity_figure(compared, about_elasticities, fit), outputs.figure)

about_category = notices_in(warnings[warnings["check"] == "category"])
show(category_table(read(inputs.category), about_category, fit), outputs.category)
