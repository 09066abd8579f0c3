"""Monthly statements: who drew how much, and what it comes to. The rules are in docs/prices.md.

`model` says what a statement holds, and `building.build_month` makes a month's from the database.
May use `sessions`, `people` and the rooms beneath them.
"""
