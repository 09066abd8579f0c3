"""The whole surface between the drivers and the gateway.

Drivers implement `charger_link` and `devices`. They report to `charger`, `connector` and `sessions`, and ask
`hosts` for the rest. May use `values` and `site`.
"""
