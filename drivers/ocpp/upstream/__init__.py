"""Keeps a charger's billing backend connected through the gateway."""
