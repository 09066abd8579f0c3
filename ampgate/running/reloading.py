"""Puts a changed site file in force without a restart."""

import asyncio
from collections.abc import Callable, Iterator
from operator import attrgetter

from ampgate.running.driver_set import DriverSet
from gateway.equipment.contact import CONTACT_PREFIX
from gateway.errors import InputError, StoreError
from gateway.language.text import Text
from gateway.runtime.gateway import Gateway
from gateway.site.loading import LoadedSite
from gateway.site.problems import quoted
from gateway.site.topology import Site
from gateway.values.alert import Alert

NEED_A_RESTART = (
    "timezone",
    "voltage_v",
    "ocpp.host",
    "ocpp.port",
    "ocpp.tls",
    "http.host",
    "http.port",
    "http.tls",
    "pool",
)


class Reloader:
    def __init__(self, gateway: Gateway, drivers: DriverSet, read: Callable[[], LoadedSite] | None) -> None:
        self._gateway = gateway
        self._drivers = drivers
        self._read = read
        self._turn = asyncio.Lock()

    async def reload(self, actor: str) -> list[str]:
        """Returns the file's warnings. Raises `InputError`, and then the old site stays in force."""
        gateway = self._gateway
        if self._read is None:
            raise InputError("This gateway has no site file to read again. Start one with `ampgate run`.")
        async with self._turn:
            try:
                loaded = await asyncio.to_thread(self._read)
                if obstacles := list(self._obstacles(loaded.site)):
                    raise InputError(" ".join(obstacles))
                devices = self._drivers.devices_for(loaded.site)
                await gateway.configure(loaded.site, devices, self._drivers.follow_site)
            except (InputError, StoreError) as error:
                message = Text(
                    "The site file was not reloaded, and the earlier one stays in force. %(error)s",
                    error=error,
                )
                gateway.outside_alerts["site-file"] = Alert("site-file", "reload", message)
                gateway.journal.record(actor, "reload", "site", "refused")
                raise InputError(message) from error
            finally:
                gateway.wake()
            self._drivers.hang_up_unused()
        gateway.outside_alerts.pop("site-file", None)
        gateway.journal.record(actor, "reload", "site")
        return loaded.warnings

    def _obstacles(self, site: Site) -> Iterator[str]:
        gateway = self._gateway
        for key in NEED_A_RESTART:
            if attrgetter(key)(site.file) != attrgetter(key)(gateway.site.file):
                yield f"`{key}` cannot change while the gateway runs. Restart it, or undo that change."
        for connector_id, live in gateway.connectors.items():
            if connector_id not in site.connectors and live.limit:
                yield (
                    f"{connector_id} has a car, whose current would go uncounted. Remove it once the car has "
                    "left, or restart the gateway if the charger is gone for good."
                )
        for limit in gateway.limits.in_force:
            if limit.circuit not in site.circuits and not limit.source.startswith(CONTACT_PREFIX):
                yield (
                    f"Circuit {quoted(limit.circuit)} has a limit from {quoted(limit.source)}, which would be "
                    "lost. Lift it first, and set it again afterwards."
                )
