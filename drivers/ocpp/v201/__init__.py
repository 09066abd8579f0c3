"""What is particular to OCPP 2.0.1: the charger's calls, and the wording of ours.

May use what the versions share, but not `v16`.
"""
