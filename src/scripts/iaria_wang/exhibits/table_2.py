"""Measure quantity discounts in the sales of the panel's stores."""

from bundledemand.running.job import inputs, params, read, show
from bundledemand.core.storage import read_frames
from bundledemand.exhibits.iaria_wang.discounts import table_2

stores = read(inputs.markets)["store"].unique().tolist()
sales = read_frames(inputs.sales, filters=[("store", "in", stores)])
show(table_2(sales, **params.units))
