"""What is asked of a charger when it connects: its name, its settings, and what we have missed.

May use the station and the dialect.
"""
