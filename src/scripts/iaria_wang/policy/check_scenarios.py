"""Check the names in the scenarios and the sweeps against the products."""

from bundledemand.running.job import inputs, params, read, write
from bundledemand.core.errors import InputError, Problems, suggestion
from bundledemand.policies.sweeps import check_measure
from bundledemand.supply.scenario import Scenario

products = read(inputs.products)
problems = Problems()
for fields in params.scenarios.values():
    with problems.catching():
        Scenario(**fields).check_names(products)
for name, measure in params.drawn.items():
    with problems.catching():
        check_measure(name, measure, products, has_externality=params.conduct["externality"] is not None)
problems.raise_if_any()

markets = set(read(inputs.markets)["market"])
if params.market not in {None, *markets}:
    raise InputError(f"elasticity_market: there is no market '{params.market}'. {suggestion(params.market, markets)}")
write(checked={})
