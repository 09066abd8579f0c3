"""HTTP: the application, who may use it, and the status that the API and the pages share.

May use every other room.
"""
