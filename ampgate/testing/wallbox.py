"""A virtual wallbox as a test sees it."""

import asyncio
from collections.abc import AsyncIterator, Iterable
from contextlib import asynccontextmanager
from dataclasses import fields
from functools import partial

from drivers.tasks import in_background
from gateway.errors import InputError, StartError
from gateway.ports.clock import Clock, SystemClock
from gateway.site.problems import choose_from, quoted
from simulators.devices.reporting import reporting_of
from simulators.devices.script import parse_script, run_script
from simulators.devices.vehicle import CAR_MODELS, Car
from simulators.devices.wallbox import VirtualWallbox
from simulators.devices.wallbox.faults import Faults
from simulators.virtual_time import VirtualClock, VirtualTimeLoop

CONNECT_WITHIN_S = 10.0


class Wallbox:
    """All that it tells is the truth at that moment, whatever it has reported."""

    def __init__(self, box: VirtualWallbox) -> None:
        self.id = box.id
        self._box = box

    def plug(
        self, car: str = "3x32", energy_kwh: float = 40, *, id_tag: str | None = "VIRTUAL", connector: int = 1
    ) -> None:
        """Without a tag, it waits for a remote start."""
        if car not in CAR_MODELS:
            raise InputError(f"There is no car {quoted(car)}. {choose_from(car, CAR_MODELS)}")
        self._box.plug(Car(CAR_MODELS[car], energy_kwh), connector, id_tag)

    def unplug(self, connector: int = 1) -> None:
        self._box.unplug(connector)

    async def play(self, *steps: str, id_tag: str | None = "VIRTUAL", connector: int = 1) -> None:
        """A car's script, such as "plug 3x16 20", "wait 60", "pause"."""
        plug = partial(self._box.plug, connector=connector, id_tag=id_tag)
        await run_script(parse_script(steps), plug, partial(self._box.unplug, connector))

    def set_faults(self, **faults: float) -> None:
        known = [field.name for field in fields(Faults)]
        for name, value in faults.items():
            if name not in known:
                raise InputError(f"There is no fault {quoted(name)}. {choose_from(name, known)}")
            setattr(self._box.faults, name, value)

    def cut_power(self) -> None:
        """The current stops, and the link drops without a word."""
        self._box.cut_power()

    def restore_power(self) -> None:
        """It starts with only what it had stored, and charges with or without a central system."""
        self._box.restore_power()

    def report_fault(self, code: str, connector: int = 1) -> None:
        """Such as "GroundFailure". Nothing is offered until it is cleared. Connector 0 is the station."""
        self._box.report_fault(code, connector)

    def clear_fault(self, connector: int = 1) -> None:
        self._box.clear_fault(connector)

    def report_security_event(self, type: str) -> None:
        """Such as "TamperDetectionActivated"."""
        self._box.report_security_event(type)

    def offer_a(self, connector: int = 1) -> float:
        return self._box.offer_a(connector)

    def current_a(self, connector: int = 1) -> tuple[float, float, float]:
        """In grid phases."""
        return self._box.current_a(connector)

    def energy_wh(self, connector: int = 1) -> float:
        return self._box.meter_wh(connector)

    def status(self, connector: int = 1) -> str:
        return self._box.status(connector)

    @property
    def connected(self) -> bool:
        return self._box.connected

    @property
    def protocol_errors(self) -> list[str]:
        """The central system's broken frames and schema violations, and CALLERRORs either way."""
        return list(self._box.protocol_errors)


def clock_of_this_loop() -> Clock:
    return VirtualClock() if isinstance(asyncio.get_running_loop(), VirtualTimeLoop) else SystemClock()


async def all_connected(boxes: Iterable[VirtualWallbox], clock: Clock) -> None:
    """Raises `StartError`."""
    deadline_s = clock.now_s() + CONNECT_WITHIN_S
    for box in boxes:
        while not box.connected:
            if clock.now_s() > deadline_s:
                raise StartError(
                    f"{box.id} was not accepted at {box.url}: {box.last_error or 'no answer to its boot'}"
                )
            await asyncio.sleep(0.05)


@asynccontextmanager
async def virtual_wallboxes(
    url: str,
    *ids: str,
    protocol: str = "1.6",
    connectors: int = 1,
    password: str | None = None,
    readings: str | None = None,
) -> AsyncIterator[list[Wallbox]]:
    """Against any central system; each id is appended to `url`. Raises `StartError` if one is not accepted."""
    clock = clock_of_this_loop()
    boxes = [
        VirtualWallbox(own, url, clock, protocol=protocol, connectors=connectors, password=password)
        for own in ids or ["SIM1"]
    ]
    for place, box in enumerate(boxes):
        box.faults.add_reporting(reporting_of(readings, place))
    async with in_background(*(box.run() for box in boxes)):
        await all_connected(boxes, clock)
        yield [Wallbox(box) for box in boxes]
