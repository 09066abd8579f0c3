"""Internal: virtual hardware in `devices`, offline `studies`, and the virtual time that tests run on.

May use `gateway`, but shares no code with the drivers that it checks.
"""
