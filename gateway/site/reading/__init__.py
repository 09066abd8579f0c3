"""From YAML text to a model, with line numbers and errors in plain words. Profiles are read this way too.

Knows no particular key.
"""
