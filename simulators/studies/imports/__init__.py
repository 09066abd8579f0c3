"""Reads session logs and time series as their owners export them."""
