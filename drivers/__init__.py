"""Internal: the protocols that connect the gateway to chargers, meters and other systems.

Of the gateway they may use only `ports`, `site`, `values` and `errors`.
"""
