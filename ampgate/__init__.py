"""Ampgate: load management for EV charging sites. The names in `__all__` are the whole public Python API."""

from importlib import import_module
from typing import TYPE_CHECKING

from ampgate.api import Gateway, check_site, serve, simulate

if TYPE_CHECKING:
    from gateway.errors import InputError, StartError
else:

    def __getattr__(name: str) -> object:
        # Every run of pytest loads our plugin, also in a project with a `gateway` module of its own.
        if name in __all__:
            return getattr(import_module("gateway.errors"), name)
        raise AttributeError(f"module 'ampgate' has no attribute {name!r}")


__all__ = ["Gateway", "InputError", "StartError", "check_site", "serve", "simulate"]
