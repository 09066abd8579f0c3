"""Messages to people, through Apprise, and the heartbeat's web request.

`messenger` implements the port. Apprise takes about 30 MB, so `services`, which imports it, is loaded on first use.
"""
