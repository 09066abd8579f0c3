"""The drivers that a site calls for. After a reload, those whose entries are the same run on undisturbed."""

import asyncio
import logging
from collections.abc import Callable, Coroutine, Hashable
from functools import partial
from typing import TYPE_CHECKING, Any, TypeVar

from ampgate.running.remote_control import RemoteControl
from drivers.modbus.battery import ModbusBattery
from drivers.modbus.client import Buses
from drivers.modbus.contact import ModbusContact
from drivers.modbus.meter import ModbusMeter
from drivers.modbus.wallbox import ModbusWallbox
from drivers.ocpp.server import OcppServer
from gateway.ports.devices import Devices, MeterDevice
from gateway.runtime.gateway import Gateway
from gateway.site.checks.devices import modbus_devices
from gateway.site.topology import Site

if TYPE_CHECKING:
    from drivers.mqtt.bridge import Bridge

log = logging.getLogger(__name__)

T = TypeVar("T")
Work = Callable[[], Coroutine[Any, Any, None]]


class DriverSet:
    def __init__(self, gateway: Gateway) -> None:
        self.ocpp = OcppServer(gateway)
        self._gateway = gateway
        self._buses = Buses()
        self._made: dict[Hashable, Any] = {}  # by all that each was made from
        self._wanted: dict[Hashable, Any] = {}
        self._bridge: Bridge | None = None
        self._tasks: dict[str, tuple[object, asyncio.Task[None]]] = {}  # each with what it was started for

    def devices_for(self, site: Site) -> Devices:
        """Nothing is started or stopped yet. Raises `InputError`."""
        file, self._wanted, self._bridge = site.file, {}, None

        def modbus(kind: Callable[..., T], section: str) -> dict[str, T]:
            def make(entry: Any) -> T:
                return kind(entry, self._buses.to(entry), site.directory)

            return {e.id: self._kept((section, e), partial(make, e)) for e in getattr(file, section)}

        meters: dict[str, MeterDevice] = {**modbus(ModbusMeter, "meters")}
        pv: dict[str, MeterDevice] = {**modbus(ModbusMeter, "pv")}
        if file.mqtt:
            from drivers.mqtt.bridge import Bridge, indicator_topics

            self._bridge = self._kept(
                (file.mqtt, *indicator_topics(file).items()),
                lambda: Bridge(RemoteControl(self._gateway, "mqtt"), site),
            )
            meters |= self._bridge.meters
            pv |= self._bridge.pv
        contacts = modbus(lambda entry, bus, _: ModbusContact(entry, bus), "contacts")
        return Devices(meters, pv, modbus(ModbusBattery, "batteries"), contacts)

    def follow_site(self) -> None:
        """Call as soon as the gateway has the site that `devices_for` was given."""
        gateway, site, self._made = self._gateway, self._gateway.site, self._wanted
        self.ocpp.follow_site()
        wanted = set()
        if self._bridge:
            wanted.add("mqtt")
            if not self._runs("mqtt", self._bridge):
                self._replace("mqtt", self._bridge, self._bridge.run)
        for charger_id, proxy in self.ocpp.proxies.items():
            wanted.add(name := f"backend {charger_id}")
            if not self._runs(name, proxy):
                self._replace(name, proxy, proxy.run)
        for charger in gateway.chargers.values():
            if address := charger.entry.modbus:
                wanted.add(name := f"wallbox {charger.entry.id}")
                basis = (
                    charger.entry,
                    [live.connector for live in charger.connectors.values()],
                    site.file.control.lease_s,
                )
                if not self._runs(name, basis):
                    self._replace(
                        name, basis, ModbusWallbox(charger, self._buses.to(address), site, gateway.clock).run
                    )
        for name in self._tasks.keys() - wanted:
            self._replace(name, None, partial(asyncio.sleep, 0))

    def hang_up_unused(self) -> None:
        file = self._gateway.site.file
        self._buses.keep_only([*(address for _, _, address in modbus_devices(file)), *file.contacts])

    async def stop(self) -> None:
        tasks = [task for _, task in self._tasks.values()]
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)

    def close(self) -> None:
        self._buses.close()

    def _kept(self, basis: Hashable, make: Callable[[], T]) -> T:
        driver: T = self._made.get(basis) or make()
        self._wanted[basis] = driver
        return driver

    def _runs(self, name: str, basis: object) -> bool:
        return name in self._tasks and self._tasks[name][0] == basis

    def _replace(self, name: str, basis: object, work: Work) -> None:
        _, task = self._tasks.get(name, (None, None))
        if task:
            task.cancel()

        async def take_over() -> None:
            if task:
                await asyncio.wait([task])  # its parting words must not come after ours
            try:
                await work()
            except Exception:
                log.exception("The driver for %s has failed", name)

        self._tasks[name] = (basis, asyncio.create_task(take_over()))
