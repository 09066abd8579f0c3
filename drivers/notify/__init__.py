"""Messages to people, through Apprise, and the heartbeat's web request.

`messenger` is the port's implementation. Apprise takes 45 MB, so only `services` imports it, on first use.
"""
