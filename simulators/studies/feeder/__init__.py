"""A low-voltage feeder, and the power flow in it."""
