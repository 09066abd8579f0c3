"""Stage 3: who gets the current. A policy ranks the requests, and `allocation` serves them.

May use `estimate` and the ceilings.
"""
