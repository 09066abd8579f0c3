"""From a problem to a plan. `programme` is the only module that touches HiGHS.

May use the problem and the trips.
"""
