"""The whole gateway and virtual wallboxes over real sockets, on the virtual clock."""

import asyncio
from contextlib import asynccontextmanager

import pytest

from simulators.devices.modbus.meters import VirtualMeter
from simulators.devices.vehicle import CAR_MODELS, Car, CarModel
from tests.end_to_end.fifty_amp_site import LIMIT_A, is_well_used, plug_all
from tests.harness import live_gateway, until
from tests.sites import make_site, metered


@asynccontextmanager
async def busy_site(tmp_path, **control):
    site = make_site(LIMIT_A, 6, control={"interval_s": 1, **control})
    async with live_gateway(site, tmp_path) as live, live.wallboxes() as virtual:
        plug_all(virtual)
        yield live, virtual
        assert virtual.overloads.count == 0
        assert [error for box in virtual.boxes.values() for error in box.protocol_errors] == []


@pytest.mark.parametrize("policy", ["dwfq", "equal"])
async def test_every_phase_is_well_used_within_75_s_and_never_overloaded(tmp_path, policy):
    async with busy_site(tmp_path, policy=policy) as (live, virtual):
        await until(lambda: is_well_used(virtual), within_s=75)
        await asyncio.sleep(75)
        assert is_well_used(virtual)
        assert (await live.connector("CP6"))["limit_a"] <= 11


@pytest.mark.parametrize("at_s", [1, 12, 50])
@pytest.mark.parametrize(
    ("fault", "value"),
    [
        ("silent", True),
        ("offline", True),
        ("rejects_profiles", True),
        ("reply_delay_s", 8),
        ("reply_delay_s", 40),
    ],
)
async def test_the_fuse_holds_while_a_charger_fails_and_the_site_recovers(tmp_path, fault, value, at_s):
    async with busy_site(tmp_path, lease_s=30) as (live, virtual):
        await asyncio.sleep(at_s)
        faulty = [virtual.boxes["CP2"].faults, virtual.boxes["CP5"].faults]
        for faults in faulty:
            setattr(faults, fault, value)
        # An urgent neighbour makes the gateway want current back from the faulty ones.
        need = {"departure": "2026-01-05T09:00:00Z", "energy_kwh": 40}
        (await live.api.put("/api/v1/chargers/CP4/connectors/1/need", json=need)).raise_for_status()
        await asyncio.sleep(70)
        for faults in faulty:
            setattr(faults, fault, type(value)())
        await until(lambda: is_well_used(virtual), within_s=200)


async def test_a_car_that_arrives_on_a_full_circuit_is_a_short_surprise(tmp_path):
    async with live_gateway(make_site(32, 2), tmp_path) as live, live.wallboxes() as virtual:
        first, second = virtual.boxes.values()
        first.plug(Car(CAR_MODELS["3x32"], 60))
        await asyncio.sleep(60)
        second.plug(Car(CAR_MODELS["3x16"], 60))
        await asyncio.sleep(90)
        assert virtual.overloads.longest_s < 5
        assert max(virtual.overloads.worst_excess_a) <= 6
        assert sum(box.offer_a() for box in (first, second)) >= 31


async def test_a_charger_that_ignores_its_limit_is_named_and_the_others_make_way(tmp_path):
    async with live_gateway(make_site(40, 2), tmp_path) as live, live.wallboxes() as virtual:
        for box in virtual.boxes.values():
            box.plug(Car(CAR_MODELS["3x32"], 60))
        await asyncio.sleep(90)
        virtual.boxes["CP1"].faults.ignores_limits = True
        await asyncio.sleep(200)
        assert await live.alerts() == {("ignores-limit", "CP1/1")}
        assert virtual.boxes["CP2"].offer_a() == 8
        assert 0 < virtual.overloads.longest_s < 30


@pytest.mark.parametrize("protocol", ["1.6", "2.0.1"])
async def test_each_connector_of_a_station_has_its_own_limit_and_session(tmp_path, protocol):
    site = make_site(32, [{"connectors": 2}])
    async with live_gateway(site, tmp_path) as live, live.wallboxes({"CP1": protocol}) as virtual:
        box = virtual.boxes["CP1"]
        box.plug(Car(CarModel(3, 8), 60), 1, "SMALL")
        box.plug(Car(CarModel(3, 32), 60), 2, "LARGE")
        await asyncio.sleep(120)
        assert (box.offer_a(1), box.offer_a(2)) == (10, 24)
        box.unplug(1), box.unplug(2)
        await asyncio.sleep(5)
        stored = {(s["connector"], s["id_tag"], s["energy_wh"]) for s in await live.sessions()}
        assert stored == {(s.connector, s.id_tag, s.energy_wh) for s in box.finished_sessions}
        assert len(stored) == 2 and virtual.overloads.count == 0


@pytest.mark.parametrize("interval_s", [10, 60])
async def test_building_load_is_allowed_for_and_a_step_is_answered_at_once(tmp_path, interval_s):
    building_a, virtual = [10.0, 4.0, 4.0], None
    async with VirtualMeter(lambda: virtual.load_a("main") if virtual else tuple(building_a)) as meter:
        site = make_site(chargers=3, control={"interval_s": interval_s}, **metered(63, 45, meter.port))
        async with live_gateway(site, tmp_path) as live, live.wallboxes() as virtual:
            virtual.other_load_a["main"] = lambda: tuple(building_a)
            for seed, box in enumerate(virtual.boxes.values()):
                box.plug(Car(CAR_MODELS["3x32"], 60, seed))
            await asyncio.sleep(200)
            assert virtual.load_a("main")[0] > 61 and virtual.overloads.count == 0

            building_a[0] = 42
            await until(lambda: sum(box.offer_a() for box in virtual.boxes.values()) <= 22, within_s=2)
            await asyncio.sleep(200)
            assert virtual.load_a("main")[0] > 61
            assert (virtual.overloads.count, virtual.overloads.longest_s < 8) == (1, True)

            building_a[0] = 10
            await until(lambda: virtual.load_a("main")[1] > 54, within_s=2 * interval_s + 30)
            writes = sum(box.profile_writes for box in virtual.boxes.values())
            virtual.boxes["CP1"].unplug()
            await asyncio.sleep(20)
            assert virtual.load_a("main")[0] > 60
            assert sum(box.profile_writes for box in virtual.boxes.values()) <= writes + 4

            meter.hangs = True
            await until(lambda: sum(box.offer_a() for box in virtual.boxes.values()) <= 19, within_s=10)
            assert await live.alerts() == {("meter-stale", "grid")}
            assert (await live.get("status"))["circuits"][0]["load_a"] is None
            assert virtual.overloads.count == 1
