"""Puts a changed site file in force without a restart."""

import asyncio
from collections.abc import Callable, Iterator
from dataclasses import replace
from operator import attrgetter

from ampgate.running.driver_set import DriverSet
from ampgate.site_file.loading import read_site
from gateway.equipment.contact import CONTACT_PREFIX
from gateway.errors import InputError, StoreError
from gateway.language.text import Joined, Text
from gateway.runtime.gateway import Gateway
from gateway.site.loading import LoadedSite
from gateway.site.problems import quoted
from gateway.site.topology import Site, Source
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
    """Also the editor's `RunningSite`."""

    def __init__(self, gateway: Gateway, drivers: DriverSet, read: Callable[[], LoadedSite] | None) -> None:
        self._gateway = gateway
        self._drivers = drivers
        self._read = read
        self.turn = asyncio.Lock()
        self.stated = gateway.live_site.stated  # its time zone may be waiting for a restart

    @property
    def needs_restart(self) -> list[str]:
        return ["timezone"] if self.stated.file.timezone != self._gateway.site.file.timezone else []

    async def reload(self, actor: str) -> list[str]:
        """Returns the file's warnings. Raises `InputError`, and then the old site stays in force."""
        gateway = self._gateway
        if self._read is None:
            raise InputError("This gateway has no site file to read again. Start one with `ampgate run`.")
        async with self.turn:
            try:
                loaded = await asyncio.to_thread(self._read)
                is_known = loaded.site.file.timezone == self.stated.file.timezone
                self._refuse(self._in_running_zone(loaded.site) if is_known else loaded.site)
                await self.put_in_force(loaded.site)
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
        gateway.journal.record(actor, "reload", "site")
        return loaded.warnings

    def check(self, source: Source) -> LoadedSite:
        return read_site(source.path, data=source.data)

    def refuse_obstacles(self, site: Site) -> None:
        self._refuse(self._in_running_zone(site))

    async def put_in_force(self, site: Site) -> None:
        running = self._in_running_zone(site)
        self._refuse(running)  # a car may have come since the first look
        before = self._gateway.live_site.stated
        try:
            await self._configure(running)
        except Exception:
            if self._gateway.live_site.stated is not before:  # a driver failed to follow
                await self._configure(before)
            raise
        self.stated = site
        self._drivers.hang_up_unused()
        self._gateway.outside_alerts.pop("site-file", None)

    async def _configure(self, site: Site) -> None:
        await self._gateway.configure(site, self._drivers.devices_for(site), self._drivers.follow_site)

    def _in_running_zone(self, site: Site) -> Site:
        zone = self._gateway.site.file.timezone
        return (
            site
            if site.file.timezone == zone
            else replace(site, file=site.file.model_copy(update={"timezone": zone}))
        )

    def _refuse(self, site: Site) -> None:
        if obstacles := list(self._obstacles(site)):
            raise InputError(Joined(obstacles))

    def _obstacles(self, site: Site) -> Iterator[str]:
        gateway = self._gateway
        for key in NEED_A_RESTART:
            if attrgetter(key)(site.file) != attrgetter(key)(gateway.site.file):
                yield f"`{key}` cannot change while the gateway runs. Restart it, or undo that change."
        for connector_id, live in gateway.connectors.items():
            if connector_id not in site.connectors and live.limit:
                yield Text(
                    "%(connector)s has a car, whose current would go uncounted. Remove it once the "
                    "car has left, or restart the gateway if the charger is gone for good.",
                    connector=str(connector_id),
                )
        for limit in gateway.limits.in_force:
            if limit.circuit not in site.circuits and not limit.source.startswith(CONTACT_PREFIX):
                yield (
                    f"Circuit {quoted(limit.circuit)} has a limit from {quoted(limit.source)}, which would be "
                    "lost. Lift it first, and set it again afterwards."
                )
