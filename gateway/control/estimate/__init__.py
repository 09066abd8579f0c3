"""Stage 1: what each car and the other load may be drawing, and what a car would draw at each limit.

May use the snapshot.
"""
