"""The routes under /api/v1, one file for each subject.

May use the rest of `web`, except the pages.
"""
