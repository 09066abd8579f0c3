"""The meters, PV inverters, batteries and contacts of the site, each polled in a task of its own."""

import asyncio
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress

from gateway.equipment.battery import LiveBattery
from gateway.equipment.contact import ContactLimits, LiveContact
from gateway.equipment.meter import LiveMeter
from gateway.equipment.polling import Polled
from gateway.language.text import Text
from gateway.part import Part
from gateway.ports.clock import Clock
from gateway.ports.devices import Devices, MeterDevice
from gateway.site.model import SiteFile
from gateway.store.database import Database
from gateway.store.notes import Note
from gateway.values.alert import Alert

FIRST_READING_S = 1.0


class Equipment(Part):
    def __init__(
        self, limits: ContactLimits, database: Database, clock: Clock, wake: Callable[[], None]
    ) -> None:
        self.meters: dict[str, LiveMeter] = {}
        self.pv: dict[str, LiveMeter] = {}
        self.batteries: dict[str, LiveBattery] = {}
        self.contacts: list[LiveContact] = []
        self._limits = limits
        self._database = database
        self._clock = clock
        self._wake = wake
        self._tasks: dict[Polled, asyncio.Task[None]] = {}

    def arrange(self, devices: Devices, file: SiteFile) -> None:
        """A device that is in use already goes on as it is. Follow this with `settle`."""
        self.meters, self.pv = self._meters(devices.meters, self.meters), self._meters(devices.pv, self.pv)
        measured = {circuit.meter: circuit for circuit in file.circuits}
        for meter in self.meters.values():
            meter.circuit = measured.get(meter.id)
        kept = {battery.device: battery for battery in self.batteries.values()}
        self.batteries = {
            key: kept.get(device)
            or LiveBattery(key, device, Note(self._database, f"battery/{key}"), self._clock, self._wake)
            for key, device in devices.batteries.items()
        }
        for battery in self.batteries.values():
            battery.lease_s = file.control.lease_s
        known = {contact.device: contact for contact in self.contacts}
        self.contacts = [
            known.get(d) or LiveContact(d, self._limits, self._clock, self._wake)
            for d in devices.contacts.values()
        ]

    async def settle(self) -> None:
        """Let go of the devices that are gone, and give the new ones a moment for their first reading."""
        wanted: list[Polled] = [
            *self.meters.values(),
            *self.pv.values(),
            *self.batteries.values(),
            *self.contacts,
        ]
        await self._release([device for device in self._tasks if device not in wanted])
        places = {contact.place for contact in self.contacts}
        for place in self._limits.contact_places:
            if place not in places:
                await self._limits.release("site file", *place)
        self._tasks |= {
            device: asyncio.create_task(device.run()) for device in wanted if device not in self._tasks
        }
        with suppress(TimeoutError):
            async with asyncio.timeout(FIRST_READING_S):
                for device in wanted:
                    await device.has_been_tried.wait()

    async def close(self) -> None:
        await self._release(list(self._tasks))

    def alerts(self) -> Iterator[Alert]:
        for battery in self.batteries.values():
            yield from battery.alerts()
        for contact in self.contacts:
            if contact.error:
                message = Text(
                    "Contact %(contact)s cannot be read, so its last state stands: %(error)s.",
                    contact=contact.id,
                    error=contact.error,
                )
                yield Alert("contact-stale", contact.id, message)
        for meter in (*self.meters.values(), *self.pv.values()):
            for doubt in meter.sample.doubts[:1] if meter.sample else ():
                yield Alert(
                    "meter-doubtful",
                    meter.id,
                    Text("Meter %(meter)s: %(doubt)s.", meter=meter.id, doubt=doubt),
                )

    def _meters(
        self, devices: Mapping[str, MeterDevice], before: dict[str, LiveMeter]
    ) -> dict[str, LiveMeter]:
        kept = {meter.device: meter for meter in before.values()}
        return {key: kept.get(d) or LiveMeter(key, d, self._clock, self._wake) for key, d in devices.items()}

    async def _release(self, devices: list[Polled]) -> None:
        tasks = [self._tasks.pop(device) for device in devices]
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)
        await asyncio.gather(*(device.hand_back() for device in devices if isinstance(device, LiveBattery)))
