"""One readable Pyomo model per paper, and the closed forms and checks that they share."""

SHIPPED = ("order_splitting", "order_allocation", "split_formula", "vendor_buyer", "jit_deliveries", "two_backorders")
"""The files here that an instance can name as its model."""
