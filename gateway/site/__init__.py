"""The site file: its model, and the electrical tree worked out from it. `loading` reads one.

Uses no other room.
"""
