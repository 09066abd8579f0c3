"""Tells people of alerts, and a monitoring service that the gateway lives.

`notifier` shows the alerts to each `receiver`, whose `news` says what is due, and `wording` makes a message of it.
"""
