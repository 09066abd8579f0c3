"""What a release has stored. `python -m tests.compatibility.stored NAME` adds a folder like that of the latest one."""

import asyncio
import json
import shutil
import sqlite3
import sys
import tempfile
from contextlib import closing
from datetime import timedelta
from pathlib import Path

from ampgate.site_file.loading import site_from_text
from gateway.runtime.plans.commitments import Commitment, Owed
from simulators.devices.vehicle import CAR_MODELS, Car
from simulators.virtual_time import DEFAULT_START, VirtualClock, run_in_virtual_time
from tests.harness import live_gateway

RELEASES = sorted(folder for folder in (Path(__file__).parent / "releases").iterdir())
PATHS = (
    "sessions",
    "tags",
    "actions",
    "series/price",
    "flexibility/commitments",
    "history?series=circuit/main&start=2026-01-05T08:00:00Z&end=2026-01-05T08:10:00Z",
    "chargers/CP1/connectors/1/driver-link",
)


def site_in(folder, name="site.yaml"):
    return site_from_text((folder / name).read_text(), name).site


async def seen_after_a_restart(folder, scratch):
    shutil.copy(folder / "ampgate.db", scratch)
    (scratch / "token").write_text("the token of the fixtures")
    async with live_gateway(
        site_in(folder), scratch, VirtualClock(DEFAULT_START + timedelta(minutes=20))
    ) as live:
        seen = {path: (await live.api.get(f"/api/v1/{path}")).raise_for_status().json() for path in PATHS}
        status = await live.get("status")
        kept = ("charger", "limit_a", "need", "mode", "priority", "session_energy_wh")
        return seen | {
            "policy": status["policy"],
            "limits": [{key: own[key] for key in ("source", "limit_a", "since")} for own in status["limits"]],
            "vendors": [charger["vendor"] for charger in status["chargers"]],
            "connectors": [{key: own[key] for key in kept} for own in status["connectors"]],
        }


async def use(folder, scratch):
    async with live_gateway(site_in(folder), scratch) as live, live.wallboxes() as virtual:
        for number, box in enumerate(virtual.boxes.values()):
            box.plug(Car(CAR_MODELS["3x16"], 30, number), id_tag=f"TAG{number}")
        trip = {"departure": "2026-01-05T17:00", "trip_km": 200, "battery_kwh": 60, "soc_percent": 30}
        for method, path, body in (
            ("PUT", "tags/TAG0", {"name": "Van 1", "priority": 2, "energy_kwh": 10}),
            ("PUT", "chargers/CP1/connectors/1/need", trip),
            ("PATCH", "chargers/CP2/connectors/1/steering", {"mode": "boost", "priority": 3}),
            ("PUT", "circuits/main/limits/operator", {"limit_a": 25}),
            ("PUT", "policy", {"policy": "edf"}),
            ("PUT", "series/price", {"start": "2026-01-05T09:00", "values": [0.2, -0.05]}),
        ):
            (await live.api.request(method, f"/api/v1/{path}", json=body)).raise_for_status()
        slots = {int(DEFAULT_START.timestamp()) + 7200: Owed(3, 5, None)}
        await live.gateway.planner.commitments.replace("kept", Commitment("kept", "reserve", 0.1, slots))
        await asyncio.sleep(500)
        virtual.boxes["CP3"].unplug()
        await asyncio.sleep(200)
        live.gateway.stop_control()
    with closing(sqlite3.connect(scratch / "ampgate.db")) as database:
        database.execute("VACUUM INTO ?", (str(folder / "ampgate.db"),))


if __name__ == "__main__":
    new = RELEASES[-1].with_name(sys.argv[1])
    if new != RELEASES[-1]:
        shutil.copytree(RELEASES[-1], new, ignore=shutil.ignore_patterns("*.db", "cycle.json"))
    with tempfile.TemporaryDirectory() as first, tempfile.TemporaryDirectory() as second:
        run_in_virtual_time(use(new, Path(first)))
        seen = run_in_virtual_time(seen_after_a_restart(new, Path(second)))
    seen["every-section.yaml"] = site_in(new, "every-section.yaml").file.model_dump(
        mode="json", exclude_none=True
    )
    (new / "expected.json").write_text(json.dumps(seen, indent=1) + "\n")
