"""Pure: plans for the hours ahead, which are only advice to the control cycle.

May use `control`, `values` and `site`.
"""
