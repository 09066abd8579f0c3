"""The OCPP 1.6J and 2.0.1 central system.

`server` accepts a `connection`, whose messages a version's `dialect` handles. A `station` is what is known of
a charger across connections. May use the gateway's `ports`, `site` and `values`.
"""
