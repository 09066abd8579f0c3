"""Virtual hardware: the control pilot, cars, wallboxes, Modbus devices, and a site wired from them.

Uses nothing of `studies`.
"""
