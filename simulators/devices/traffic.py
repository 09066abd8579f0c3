"""Cars that come and go at virtual wallboxes, by a timetable or by chance."""

import asyncio
import random
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from gateway.ports.clock import Clock
from simulators.devices.vehicle import Car, CarModel
from simulators.devices.wallbox import VirtualWallbox

POLL_S = 0.5
LINGERS_S = (60.0, 180.0)
GAP_S = (20.0, 90.0)


@dataclass(frozen=True, slots=True)
class Stay:
    arrival_s: float
    departure_s: float
    car: Car
    id_tag: str


async def play(box: VirtualWallbox, stays: Iterable[Stay], clock: Clock, connector: int = 1) -> None:
    """The stays must be in order, and their times on `clock`."""
    for stay in stays:
        await asyncio.sleep(max(stay.arrival_s - clock.now_s(), 0.0))
        box.plug(stay.car, connector, stay.id_tag)
        await asyncio.sleep(max(stay.departure_s - clock.now_s(), 0.0))
        box.unplug(connector)


async def keep_busy(
    box: VirtualWallbox,
    connector: int,
    models: Iterator[CarModel],
    *,
    energy_kwh: tuple[float, float],
    id_tag: str,
    rng: random.Random,
) -> None:
    """One car after another, for ever. Each stays a little longer than it needs to."""
    for model in models:
        while not box.connected:
            await asyncio.sleep(POLL_S)
        await asyncio.sleep(1 + rng.random())  # time for the central system to set the charger up
        car = Car(model, rng.uniform(*energy_kwh), seed=rng.getrandbits(32))
        box.plug(car, connector, id_tag)
        while not (car.full or car.asleep):
            await asyncio.sleep(10 * POLL_S)
        await asyncio.sleep(rng.uniform(*LINGERS_S))
        box.unplug(connector)
        await asyncio.sleep(rng.uniform(*GAP_S))
