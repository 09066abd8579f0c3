"""Ampgate: load management for EV charging sites. The names in `__all__` are the whole public Python API."""

from ampgate.api import Gateway, check_site, serve
from gateway.errors import InputError, StartError

__all__ = ["Gateway", "InputError", "StartError", "check_site", "serve"]
