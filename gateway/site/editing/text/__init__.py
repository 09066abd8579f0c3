"""Edits YAML or JSON text in place. Knows no particular key.

Loading and dumping with a YAML library would lay the whole file out anew, drop the comments around a removed
entry, and fail on `${NAME}` inside braces. So the parser only says where things are, and the rest is splicing.
"""
