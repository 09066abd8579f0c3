"""The settings pages. `forms` says what each one asks; they save through the routes of `api/site.py`."""
