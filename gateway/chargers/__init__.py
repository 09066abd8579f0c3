"""The live chargers. `charger` joins the parts of one; `persistence` carries them across restarts.

May use `sessions`, `people` and the rooms beneath them.
"""
