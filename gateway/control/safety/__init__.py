"""Stage 4: which commands are safe to send now, and how long each limit lasts.

May use `sharing` and `estimate`.
"""
