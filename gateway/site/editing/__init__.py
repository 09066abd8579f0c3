"""Changes the site file for the API and the settings pages.

`editor` is the way in. `changes` says what the file is to hold, `text` finds the smallest edit that gets it
there, `storage` replaces the file, and `history` keeps what is needed to undo that. `exchange` stands between
the file's values and the API's, and lets no secret out and no variable in.
"""
