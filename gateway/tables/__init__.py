"""CSV files, numbers and dates as people save them.

May use `planning` for its series, and `site`.
"""
