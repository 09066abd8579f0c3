"""Small values that every room and the drivers share: currents, limits, readings, sessions, tags and alerts.

No I/O. May use `site`.
"""
