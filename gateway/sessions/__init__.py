"""Charging sessions: the ledger, their energy, their needs and their scores.

May use `store` and the rooms beneath it. It sees a connector only as a `Place`.
"""
