"""Offline studies: the fast engine, data import, the feeder, reports, and the papers' experiments.

May use `devices` and `gateway`.
"""
