"""No I/O: what a site can offer, and how a pool splits a request among sites.

May use `planning` and `ports`.
"""
