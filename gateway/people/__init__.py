"""Who may charge: the list of tags, and its import.

May use `store` and the rooms beneath it.
"""
