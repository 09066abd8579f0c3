"""A real process on a disk that takes nothing, which a file size limit stands in for."""

import asyncio
import resource
import sqlite3
import subprocess
from contextlib import closing

import pytest

from gateway.ports.clock import SystemClock
from gateway.runtime.outside_limits import LimitRequest
from gateway.store.backup import back_up
from simulators.devices.vehicle import CAR_MODELS, Car
from tests import processes
from tests.harness import live_gateway, one_charger, until
from tests.raw_charger import raw_charger
from tests.sites import make_site

START = {"connectorId": 1, "idTag": "A", "meterStart": 0, "timestamp": "2026-01-05T08:00:00Z"}
UNLIMITED = resource.RLIM_INFINITY


@pytest.mark.parametrize("protocol", ["1.6", "2.0.1"])
@pytest.mark.parametrize("pragma", ["query_only", "max_page_count"])
async def test_cars_are_managed_meanwhile_and_their_sessions_are_saved_afterwards(tmp_path, protocol, pragma):
    def break_disk(db):
        if pragma == "max_page_count":  # no page is left, and every new session needs one
            db.execute("CREATE TABLE ballast (a)")
            db.execute(
                "CREATE TRIGGER grow AFTER INSERT ON sessions BEGIN INSERT INTO ballast VALUES (zeroblob(99999)); END"
            )
        db.execute(f"PRAGMA {pragma} = 1")

    async with live_gateway(make_site(16, 1), tmp_path) as live, live.wallboxes({"CP1": protocol}) as virtual:
        box, database = virtual.boxes["CP1"], live.gateway.database
        box.settings.message_attempts = 100
        await database.read(break_disk)
        box.plug(Car(CAR_MODELS["3x32"], 60))
        await until(lambda: box.offer_a() == 16, within_s=5)
        await asyncio.sleep(20)
        assert ("storage", "database") in await live.alerts() and await live.sessions() == []
        await database.read(lambda db: db.execute(f"PRAGMA {pragma} = {10**6 * (pragma != 'query_only')}"))
        await asyncio.sleep(100)
        box.unplug()
        await asyncio.sleep(20)
        assert [s["energy_wh"] for s in await live.sessions()] == [box.finished_sessions[0].energy_wh]
        assert await live.alerts() == set() and virtual.overloads.count == 0


async def test_a_stop_that_cannot_be_saved_frees_the_current_but_is_not_acknowledged(tmp_path):
    async with one_charger(tmp_path) as (live, charger):
        stop = {"transactionId": await charger.start(), "meterStop": 5010, "timestamp": charger.now()}
        await live.gateway.database.read(lambda db: db.execute("PRAGMA query_only = 1"))
        assert (await charger.reply_to("StopTransaction", stop))[2] == "InternalError"
        await charger.status("Available")
        await asyncio.sleep(1)
        assert (await live.connector())["booked_a"] == [0, 0, 0]


async def test_what_the_operator_changed_meanwhile_is_saved_afterwards(tmp_path):
    async def choices(live):
        site = live.gateway.site
        return site.file.control.policy, live.gateway.limits.in_force, live.running.access.driver_key("CP1/1")

    async with live_gateway(make_site(), tmp_path) as live:
        before = await choices(live)
        await live.gateway.database.read(lambda db: db.execute("PRAGMA query_only = 1"))
        await live.gateway.operator.choose_policy("test", "equal")
        await live.gateway.limits.put("test", "main", "grid", LimitRequest(limit_a=10))
        (await live.api.post("/api/v1/driver-links/renew")).raise_for_status()
        changed = await choices(live)
        assert all(old != new for old, new in zip(before, changed, strict=True))
        await live.gateway.database.read(lambda db: db.execute("PRAGMA query_only = 0"))
        await asyncio.sleep(6)
        (copy := tmp_path / "copy").mkdir()
        back_up(tmp_path / "ampgate.db", copy / "ampgate.db")
    async with live_gateway(make_site(), copy) as live:
        assert await choices(live) == changed


@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="needs Linux")
def test_the_gateway_starts_on_a_full_disk_knows_its_sessions_and_recovers(tmp_path):
    async def visit(port, start):
        async with raw_charger(f"ws://127.0.0.1:{port}/CP1", "ocpp1.6", SystemClock()) as charger:
            reply = await charger.reply_to("StartTransaction", start)
            await charger.status("Charging")
            await until(lambda: 16 in charger.limits(), within_s=30)
            return reply[0]

    def forbid_writing():
        resource.setrlimit(resource.RLIMIT_FSIZE, (0, UNLIMITED))

    with processes.gateway(tmp_path, 16, 1) as (_, ocpp_port, http_port):
        assert asyncio.run(visit(ocpp_port, START)) == 3
    second = {**START, "timestamp": "2026-01-05T09:00:00Z"}
    with processes.started(
        "run", tmp_path / "site.yaml", preexec_fn=forbid_writing, stderr=subprocess.DEVNULL
    ) as gateway:
        status = processes.wait_for(lambda: processes.get(http_port, "status"))
        assert "storage" in [alert["kind"] for alert in status["alerts"]]
        assert len(processes.get(http_port, "sessions")["sessions"]) == 1
        assert asyncio.run(visit(ocpp_port, second)) == 4
        resource.prlimit(gateway.pid, resource.RLIMIT_FSIZE, (UNLIMITED, UNLIMITED))
        assert asyncio.run(visit(ocpp_port, second)) == 3
        result = processes.run("backup", tmp_path / "copy.db", "--data-dir", tmp_path / "ampgate-data")
    assert "2 sessions" in result.stdout
    with closing(sqlite3.connect(tmp_path / "copy.db")) as copy:
        assert copy.execute("PRAGMA integrity_check").fetchone() == ("ok",)
