"""The live meters, PV inverters, batteries and contacts.

May use `store` and the rooms beneath it.
"""
