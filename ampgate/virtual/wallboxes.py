"""Virtual wallboxes, with cars, against any central system."""

import itertools
import random
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager, suppress
from dataclasses import fields, replace

from rich.console import Group, RenderableType
from rich.text import Text
from websockets.exceptions import InvalidURI
from websockets.uri import parse_uri

from ampgate.commands.live_table import number, per_phase, table
from drivers.tasks import in_background
from gateway.errors import InputError
from gateway.ports.clock import Clock
from gateway.site.problems import choose_from, quoted
from gateway.text_files import printable
from simulators.devices.reporting import reporting_of
from simulators.devices.traffic import keep_busy
from simulators.devices.vehicle import CAR_MODELS
from simulators.devices.wallbox import Faults, VirtualWallbox
from simulators.devices.wallbox.box import PROTOCOLS

ENERGY_KWH = (10.0, 40.0)
LONGEST_TAG = 20
# Useful to a central system that configures nothing.
SAMPLED = ("Energy.Active.Import.Register", "Power.Active.Import", "Current.Import")
SAMPLE_INTERVAL_S = 10
FAULTS = {field.name.replace("_", "-"): field for field in fields(Faults)}
LARGEST_FAULT_VALUE = 2_000_000_000  # enough to set a clock back to 1970


def wallbox_ids(count: int, ids: Sequence[str]) -> list[str]:
    if ids and count not in (1, len(ids)):
        raise InputError("--count does not match the number of ids. Leave it out: each --id is one wallbox.")
    if not all(ids) or len(set(ids)) < len(ids):
        raise InputError("An --id is empty or repeated. Give each wallbox an id of its own.")
    return list(ids) or [f"SIM{index + 1}" for index in range(count)]


def read_faults(options: Sequence[str]) -> Faults:
    """Each is a name such as `watts-only`, or a name and a number such as `reply-delay-s=5`."""
    faults = Faults()
    for option in options:
        name, equals, text = option.partition("=")
        field = FAULTS.get(name.replace("_", "-"))
        if field is None:
            raise InputError(f"There is no --fault {quoted(name)}. {choose_from(name, FAULTS)}")
        if field.type is bool and equals:
            raise InputError(f"--fault {name} takes no value. Give the name alone.")
        setattr(faults, field.name, field.type is bool or _fault_value(name, text, field.type is int))
    return faults


def _fault_value(name: str, text: str, is_whole: bool) -> float:
    least = -LARGEST_FAULT_VALUE if name.replace("_", "-") == "clock-offset-s" else 0
    with suppress(ValueError):
        value = int(text) if is_whole else float(text)
        if least <= value <= LARGEST_FAULT_VALUE:
            return value
    raise InputError(
        f"--fault {name} needs a {'whole ' if is_whole else ''}number from {least} to {LARGEST_FAULT_VALUE}. "
        f"Write it as {name}=5."
    )


@asynccontextmanager
async def running_wallboxes(
    url: str,
    clock: Clock,
    *,
    ids: Sequence[str],
    protocol: str,
    car: str | None,
    id_tag: str,
    password: str | None,
    faults: Faults,
    readings: str | None = None,
) -> AsyncIterator[list[VirtualWallbox]]:
    _check(url, protocol, car, id_tag)
    boxes = [
        VirtualWallbox(own, url, clock, protocol=protocol, password=password, faults=replace(faults))
        for own in ids
    ]
    models = [CAR_MODELS[car]] if car else list(reversed(CAR_MODELS.values()))
    work = []
    for index, box in enumerate(boxes):
        box.faults.add_reporting(reporting_of(readings, index))
        box.settings.sampled = SAMPLED
        box.settings.sample_interval_s = max(SAMPLE_INTERVAL_S, box.faults.shortest_sample_interval_s)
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
