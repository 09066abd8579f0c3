"""Turning meter values and their timestamps into samples, for both versions.

May use `transport`.
"""
