"""Readings that a meter has signed: keeping them, their keys, the verdict on them, and their export.

Only `ocmf` uses the optional library, and it is imported when the first session is checked.
"""
