"""Pure: the scores of a charging session.

Uses no other room.
"""
