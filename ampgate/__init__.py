"""Ampgate: load management for EV charging sites."""
