"""Keeps plans, prices, forecasts and flexibility commitments up to date, without delaying a cycle.

May use the live site, the latest cycle and `planning`.
"""
