"""The pages for people. They are rendered here, and change the site only through the API.

May use the rest of `web`.
"""
