"""Keeps a charger's billing backend connected through the gateway.

May use the rest of this driver, and the gateway's `BackendHost`.
"""
