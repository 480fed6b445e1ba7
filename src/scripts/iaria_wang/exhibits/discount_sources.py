"""Split the discounts that shoppers got into those from larger packs and those from buying several."""

from bundledemand.running.job import inputs, read, show
from bundledemand.exhibits.iaria_wang.discount_sources import discount_sources

show(discount_sources(read(inputs.bought), read(inputs.offers), read(inputs.products)))
