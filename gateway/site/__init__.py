"""The site file, and the electrical tree worked out from it."""
