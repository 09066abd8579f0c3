"""The papers' grid controllers as plain arithmetic, and the voltages that feed them.

The capacity sources use them, not the other way round.
"""
