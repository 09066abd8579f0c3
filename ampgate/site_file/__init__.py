"""A site file as a whole: reading it with the profiles that it names, summing it up, and writing a first one.

May use `drivers` and `gateway`.
"""
