"""One live connector: its status, its car's visit, its readings, its fallback and its ceilings.

No I/O, and it does not know its charger.
"""
