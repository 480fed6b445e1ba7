"""The Complete Journey: a year of real baskets at one retailer."""
