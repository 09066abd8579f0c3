"""Statements as people get them: `wording` makes the documents, and `printer` the files, off the event loop."""
