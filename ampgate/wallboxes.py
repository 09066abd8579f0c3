"""Virtual wallboxes, with cars, against any central system."""

import itertools
import random
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager

from rich.console import Group, RenderableType
from rich.text import Text
from websockets.exceptions import InvalidURI
from websockets.uri import parse_uri

from ampgate.live_table import number, per_phase, table
from gateway.errors import InputError
from gateway.runtime.clock import Clock
from gateway.tasks import in_background
from gateway.text_files import printable
from simulators.traffic import keep_busy
from simulators.vehicle import CAR_MODELS
from simulators.wallbox import VirtualWallbox
from simulators.wallbox.box import PROTOCOLS

ENERGY_KWH = (10.0, 40.0)
LONGEST_TAG = 20
# Useful to a central system that configures nothing.
SAMPLED = ("Energy.Active.Import.Register", "Power.Active.Import", "Current.Import")
SAMPLE_INTERVAL_S = 10


@asynccontextmanager
async def running_wallboxes(
    url: str, clock: Clock, *, count: int, protocol: str, car: str | None, id_tag: str, password: str | None
) -> AsyncIterator[list[VirtualWallbox]]:
    _check(url, protocol, car, id_tag)
    boxes = [
        VirtualWallbox(f"SIM{index + 1}", url, clock, protocol=protocol, password=password)
        for index in range(count)
    ]
    models = [CAR_MODELS[car]] if car else list(reversed(CAR_MODELS.values()))
    work = []
    for index, box in enumerate(boxes):
        box.settings.sampled, box.settings.sample_interval_s = SAMPLED, SAMPLE_INTERVAL_S
        cars = itertools.islice(itertools.cycle(models), index % len(models), None)
        work += [
            box.run(),
            keep_busy(box, 1, cars, energy_kwh=ENERGY_KWH, id_tag=id_tag, rng=random.Random(index)),
        ]
    async with in_background(*work):
        yield boxes


def wallbox_table(boxes: Sequence[VirtualWallbox]) -> RenderableType:
    rows = [
        [
            box.id,
            number(box.offer_a()),
            *per_phase(box.current_a()),
            number(box.meter_wh(), 2, 0.001),
            box.status() if box.connected else f"{box.status()}, not connected",
        ]
        for box in boxes
    ]
    troubles = {
        trouble: box.id
        for box in reversed(boxes)
        for trouble in (box.last_error, *box.protocol_errors[-1:])
        if trouble
    }
    return Group(
        table(["Wallbox", "Offer A", "L1 A", "L2 A", "L3 A", "Meter kWh", "Status"], range(1, 6), rows),
        *(Text(printable(f"{box_id}: {trouble}"), "yellow") for trouble, box_id in troubles.items()),
    )


def _check(url: str, protocol: str, car: str | None, id_tag: str) -> None:
    try:
        parse_uri(url)
    except (InvalidURI, ValueError) as error:
        raise InputError(
            "The URL must look like ws://HOST:PORT/PATH. The wallbox's id is appended to it."
        ) from error
    if protocol not in PROTOCOLS:
        raise InputError(f"--protocol is {' or '.join(PROTOCOLS)}, not {protocol!r}.")
    if car is not None and car not in CAR_MODELS:
        raise InputError(f"--car is one of {', '.join(CAR_MODELS)}, not {car!r}.")
    if not 0 < len(id_tag) <= LONGEST_TAG:
        raise InputError(f"--tag needs 1 to {LONGEST_TAG} characters.")
