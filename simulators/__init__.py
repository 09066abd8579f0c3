"""Internal: virtual cars, wallboxes and meters."""
