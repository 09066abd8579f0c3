"""MQTT: the site's state, Home Assistant discovery, commands, meters, and a pool's messages.

May use the gateway's `ports`, `site` and `values`.
"""
