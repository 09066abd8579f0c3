"""What is written down as the site runs: alerts, actions and mean currents.

May use `store`.
"""
