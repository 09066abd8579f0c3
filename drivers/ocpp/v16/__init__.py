"""What is particular to OCPP 1.6J: the charger's calls, and the wording of ours.

May use what the versions share, but not `v201`.
"""
