"""A running gateway or pool: it joins the gateway, its drivers and its API, reloads them, and talks to systemd.

May use every package beneath `ampgate`.
"""
