"""Who may charge: the list of tags, and its import. Who may log in: accounts, passwords and access keys.

May use `store` and the rooms beneath it.
"""
