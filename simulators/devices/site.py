"""Virtual wallboxes wired as a site file says, with the true current in every circuit."""

import asyncio
from collections.abc import AsyncIterator, Callable, Mapping
from contextlib import asynccontextmanager
from dataclasses import dataclass

from drivers.tasks import in_background
from gateway.control.snapshot import OVERLOAD_MARGIN_A
from gateway.ports.clock import Clock
from gateway.site.topology import ConnectorId, Site
from gateway.values.phases import NO_CURRENT, Currents, larger, total
from simulators.devices.reporting import reporting_of
from simulators.devices.wallbox import VirtualWallbox
from simulators.devices.wallbox.box import PROTOCOLS


class VirtualSite:
    def __init__(
        self,
        site: Site,
        url: str,
        clock: Clock,
        protocols: Mapping[str, str] | None = None,
        readings: str | None = None,
    ) -> None:
        """Chargers that `protocols` does not name speak the two OCPP versions in turn.

        Each reports as its own `quirks` say, unless `readings` names a kind for all.
        """
        self.site = site
        self.clock = clock
        self.other_load_a: dict[str, Callable[[], Currents]] = {}  # by the circuit that it hangs on
        self.boxes = {
            entry.id: VirtualWallbox(
                entry.id,
                url,
                clock,
                protocol=(protocols or {}).get(entry.id, PROTOCOLS[index % len(PROTOCOLS)]),
                connectors=entry.connectors,
                max_a=entry.rated_a(site.file.voltage_v),
                phases=site.connectors[ConnectorId(entry.id, 1)].phases,
                password=entry.password.get_secret_value() if entry.password else None,
                voltage_v=site.file.voltage_v,
            )
            for index, entry in enumerate(site.file.chargers)
            if entry.modbus is None
        }
        for place, entry in enumerate(site.file.chargers):
            if entry.id in self.boxes:
                self.boxes[entry.id].faults.add_reporting(reporting_of(readings, place, entry.quirks))

    def load_a(self, circuit: str) -> Currents:
        def is_beneath(circuit_id: str) -> bool:
            return circuit in self.site.circuits[circuit_id].path

        return total(
            [
                *(
                    self.boxes[entry.id].current_a()
                    for entry in self.site.file.chargers
                    if entry.id in self.boxes and is_beneath(entry.circuit)
                ),
                *(load_a() for circuit_id, load_a in self.other_load_a.items() if is_beneath(circuit_id)),
            ]
        )

    def cut_power(self) -> None:
        """Of every wallbox. The other load stays as it is."""
        for box in self.boxes.values():
            box.cut_power()

    def restore_power(self) -> None:
        for box in self.boxes.values():
            box.restore_power()

    @asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        async with in_background(*(box.run() for box in self.boxes.values())):
            yield


@dataclass
class Overloads:
    """Spells in which a phase of any circuit is more than 0.5 A above its limit."""

    count: int = 0
    longest_s: float = 0.0
    worst_excess_a: Currents = NO_CURRENT

    async def watch(self, virtual: VirtualSite, every_s: float) -> None:
        running_s = 0.0
        while True:
            await asyncio.sleep(every_s)
            excess_a = NO_CURRENT
            for circuit in virtual.site.circuits.values():
                l1, l2, l3 = (amps - circuit.limit_a for amps in virtual.load_a(circuit.id))
                excess_a = larger(excess_a, (l1, l2, l3))
            self.worst_excess_a = larger(self.worst_excess_a, excess_a)
            if max(excess_a) <= OVERLOAD_MARGIN_A:
                running_s = 0.0
                continue
            self.count += running_s == 0
            running_s += every_s
            self.longest_s = max(self.longest_s, running_s)
