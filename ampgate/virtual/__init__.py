"""The demo, and virtual wallboxes against any central system.

May use `ampgate.running` and `simulators`.
"""
