"""Plays one real day of ACN-Data's JPL site through the whole gateway, over loopback sockets in virtual time.

python -m benchmarks.jpl_day PATH/acn_jpl_2019-04.csv
"""

import argparse
import asyncio
import csv
import random
import tempfile
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

from ampgate.running.wiring import running_gateway
from ampgate.site_file.loading import site_from_text
from drivers.tasks import in_background
from gateway.store.sessions import Choice
from gateway.web.api.sessions import SessionQuery, session_page
from simulators.devices.site import Overloads, VirtualSite
from simulators.devices.traffic import Stay, play
from simulators.devices.vehicle import CAR_MODELS, Car
from simulators.virtual_time import VirtualClock, run_in_virtual_time

MIDNIGHT = datetime(2019, 4, 15, tzinfo=ZoneInfo("America/Los_Angeles"))
LIMIT_A = 125
ROTATIONS = ("[L1, L2, L3]", "[L2, L3, L1]", "[L3, L1, L2]")
BOOT_S = 60


@dataclass(frozen=True)
class Result:
    wallboxes: int
    sessions: int
    stored_sessions: int
    wanted_kwh: float
    delivered_kwh: float
    largest_meter_difference_wh: float
    cars_asleep: int
    overloads: Overloads
    profile_writes: int
    protocol_errors: list[str]


def read_stays(log: Path, start: datetime, end: datetime) -> dict[str, list[Stay]]:
    """By station. The log does not name the cars, so the four types are dealt out in equal shares."""
    with log.open(newline="", encoding="utf-8") as file:
        rows = [
            row for row in csv.DictReader(file) if row["connectionTime"].startswith(f"{MIDNIGHT:%Y-%m-%d}")
        ]
    rows.sort(key=lambda row: row["connectionTime"])
    models = [list(CAR_MODELS.values())[index % len(CAR_MODELS)] for index in range(len(rows))]
    random.Random(0).shuffle(models)
    stays: dict[str, list[Stay]] = defaultdict(list)
    for index, (row, model) in enumerate(zip(rows, models, strict=True)):
        arrival = max(datetime.fromisoformat(row["connectionTime"]), start + timedelta(seconds=BOOT_S))
        departure = min(datetime.fromisoformat(row["disconnectTime"]), end)
        at_station = stays[row["stationID"]]
        if arrival < departure:
            car = Car(model, float(row["kWhDelivered"]), seed=index)
            arrival_s, departure_s = ((moment - start).total_seconds() for moment in (arrival, departure))
            at_station.append(Stay(arrival_s, departure_s, car, f"TAG{index}"))
    return dict(sorted(stays.items()))


async def play_day(log: Path, data_dir: Path, *, learn: bool, from_h: float = 5, to_h: float = 24) -> Result:
    start, end = MIDNIGHT + timedelta(hours=from_h), MIDNIGHT + timedelta(hours=to_h)
    stays = read_stays(log, start, end)
    chargers = "".join(
        f"  - {{id: {station}, circuit: main, phases: {ROTATIONS[index % 3]}}}\n"
        for index, station in enumerate(stays)
    )
    site = site_from_text(
        "ocpp: {host: 127.0.0.1, port: 0}\nhttp: {port: 0}\n"
        f"control: {{learn: {learn}}}\ncircuits: [{{id: main, limit_a: {LIMIT_A}}}]\nchargers:\n{chargers}",
        "the JPL site",
    ).site
    clock, overloads = VirtualClock(start), Overloads()
    async with running_gateway(site, data_dir, clock) as running:
        virtual = VirtualSite(site, f"ws://127.0.0.1:{running.ocpp_port}", clock)
        async with virtual.running(), in_background(overloads.watch(virtual, every_s=1)):
            await asyncio.gather(
                *(play(virtual.boxes[station], own, clock) for station, own in stays.items())
            )
            await asyncio.sleep(BOOT_S)
            stored = {
                s.id_tag: s
                for s in (await session_page(running.gateway, SessionQuery(Choice(), True), 1000, 0)).sessions
                if s.ended
            }
    everyone = [stay for own in stays.values() for stay in own]
    metered_wh = {s.id_tag: s.energy_wh for box in virtual.boxes.values() for s in box.finished_sessions}
    return Result(
        wallboxes=len(virtual.boxes),
        sessions=len(everyone),
        stored_sessions=len(stored),
        wanted_kwh=sum(stay.car.energy_kwh for stay in everyone),
        delivered_kwh=sum(box.meter_wh() for box in virtual.boxes.values()) / 1000,
        largest_meter_difference_wh=max(
            abs((stored[tag].energy_wh or 0) - wh) for tag, wh in metered_wh.items()
        ),
        cars_asleep=sum(stay.car.asleep for stay in everyone),
        overloads=overloads,
        profile_writes=sum(box.profile_writes for box in virtual.boxes.values()),
        protocol_errors=[error for box in virtual.boxes.values() for error in box.protocol_errors],
    )


def _run(log: Path, learn: bool) -> Result:
    with tempfile.TemporaryDirectory() as directory:
        return run_in_virtual_time(play_day(log, Path(directory), learn=learn))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("log", type=Path)
    log = parser.parse_args().log
    with ProcessPoolExecutor(2) as pool:
        learning, reference = pool.map(_run, [log, log], [True, False])
    print(f"With learning:    {learning}\nWithout learning: {reference}")
    print(f"Learning delivers {learning.delivered_kwh / reference.delivered_kwh:.3f} times the energy.")


if __name__ == "__main__":
    main()
