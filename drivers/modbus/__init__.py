"""Modbus meters, batteries, contacts and wallboxes. What differs between makes is YAML, in `profiles`.

May use the gateway's `ports`, `site` and `values`.
"""
