"""Who may charge: people, their cards and budgets, and their import.
Who may log in: accounts, passwords and access keys.

May use `store` and the rooms beneath it.
"""
