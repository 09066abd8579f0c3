"""SQLite on a thread of its own: the queries, the migrations and backups.

May use `tables`, `ports`, `values` and `site`.
"""
