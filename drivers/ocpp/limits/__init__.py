"""Putting fallbacks and limits on a charger, as charging profiles in a shape that it takes.

May use the station and the dialect, but neither version's own code.
"""
