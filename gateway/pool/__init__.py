"""Scheduling units across machines (Danner 2023, section 3.4.1.1). No I/O: the time is an argument."""
