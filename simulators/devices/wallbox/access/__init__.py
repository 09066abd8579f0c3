"""Who may charge: the tags that a wallbox knows, and its reservations."""
