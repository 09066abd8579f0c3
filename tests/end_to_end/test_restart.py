"""The gateway goes away and comes back, while the wallboxes carry on."""

import asyncio

import pytest

from drivers.tasks import in_background
from simulators.devices.site import Overloads, VirtualSite
from simulators.devices.vehicle import CAR_MODELS, Car
from simulators.virtual_time import VirtualClock
from tests.end_to_end.fifty_amp_site import LIMIT_A, is_well_used, plug_all
from tests.harness import live_gateway, until
from tests.processes import free_ports
from tests.sites import make_site


@pytest.fixture
def port():
    return free_ports(1)[0]


def site_and_boxes(port, *args, **keys):
    site = make_site(*args, ocpp={"host": "127.0.0.1", "port": port}, **keys)
    return site, VirtualSite(site, f"ws://127.0.0.1:{port}", VirtualClock())


async def test_a_quick_restart_pauses_nobody(tmp_path, port):
    site, virtual = site_and_boxes(port, LIMIT_A, 6)
    overloads = Overloads()
    async with virtual.running(), in_background(overloads.watch(virtual, 0.25)):
        async with live_gateway(site, tmp_path) as live:
            await asyncio.sleep(10)
            plug_all(virtual)
            await asyncio.sleep(120)
            before = await live.sessions()
        await asyncio.sleep(5)
        async with live_gateway(site, tmp_path) as live:
            for _ in range(200):
                await asyncio.sleep(0.5)
                assert all(box.offer_a() >= 6 for box in virtual.boxes.values())
            after = await live.sessions()
            assert is_well_used(virtual)
    assert [(s["id"], s["ended"]) for s in after] == [(s["id"], None) for s in before]
    assert all(now["energy_wh"] > then["energy_wh"] for now, then in zip(after, before, strict=True))
    assert overloads.count == 0


@pytest.mark.parametrize(
    ("method", "route", "body", "offer_a"),
    [
        ("PUT", "circuits/main/limits/operator", {"limit_a": 6}, 6),
        ("PATCH", "chargers/CP1/connectors/1/steering", {"mode": "paused"}, 0),
    ],
)
async def test_a_new_order_is_obeyed_right_after_a_restart(tmp_path, port, method, route, body, offer_a):
    site, virtual = site_and_boxes(port, 32, 1)
    box = virtual.boxes["CP1"]
    async with virtual.running():
        async with live_gateway(site, tmp_path):
            box.plug(Car(CAR_MODELS["3x32"], 80))
            await asyncio.sleep(60)
        async with live_gateway(site, tmp_path) as live:
            began_s = live.clock.now_s()
            await until(lambda: live.gateway.chargers["CP1"].is_ready, 10)
            (await live.api.request(method, f"/api/v1/{route}", json=body)).raise_for_status()
            await asyncio.sleep(2)
            assert box.offer_a() == offer_a and live.clock.now_s() < began_s + 14


async def test_a_charger_that_stays_away_keeps_its_booking_across_the_restart(tmp_path, port):
    site, virtual = site_and_boxes(port, 40, 2)
    first, second = virtual.boxes.values()
    async with virtual.running():
        async with live_gateway(site, tmp_path):
            await asyncio.sleep(10)
            first.plug(Car(CAR_MODELS["3x32"], 60))
            await until(lambda: first.offer_a() == 32, within_s=5)
            first.faults.offline = True
        async with live_gateway(site, tmp_path) as live:
            await until(lambda: second.connected, within_s=10)
            second.plug(Car(CAR_MODELS["3x32"], 60))
            await asyncio.sleep(600)
            assert second.offer_a() == 8
            assert (await live.connector("CP1"))["booked_a"] == [32, 32, 32]


async def test_sessions_that_began_and_ended_while_the_gateway_was_down_are_all_stored(tmp_path, port):
    site, virtual = site_and_boxes(port, 32, 2)
    async with virtual.running():
        async with live_gateway(site, tmp_path):
            await asyncio.sleep(10)
            for box in virtual.boxes.values():
                box.plug(Car(CAR_MODELS["3x32"], 60), id_tag=f"{box.id}-0")
            await asyncio.sleep(60)
        for number in (1, 2):
            await asyncio.sleep(200)
            for box in virtual.boxes.values():
                box.unplug()
            await asyncio.sleep(20)
            for box in virtual.boxes.values():
                box.plug(Car(CAR_MODELS["3x32"], 60), id_tag=f"{box.id}-{number}")
        await asyncio.sleep(200)
        async with live_gateway(site, tmp_path) as live:
            await until(lambda: min(virtual.load_a("main")) > 30, within_s=120)
            stored = {s["id_tag"]: s["ended"] and s["energy_wh"] for s in await live.sessions()}
    finished = {s.id_tag: s.energy_wh for box in virtual.boxes.values() for s in box.finished_sessions}
    assert stored == {**finished, "CP1-2": None, "CP2-2": None}
