"""What a charger has proved of how it behaves without the gateway.

Knows no connector: each hands it what it has seen.
"""
