import asyncio
from contextlib import asynccontextmanager
from itertools import pairwise

import pytest

from simulators.modbus.wallboxes import WALLBOXES
from simulators.vehicle import CAR_MODELS, Car
from tests.harness import live_gateway, until
from tests.sites import make_site


@asynccontextmanager
async def managed(tmp_path, profile, keys=None, **attributes):
    async with WALLBOXES[profile]() as box:
        vars(box).update(attributes)
        modbus = {"profile": profile, "host": "127.0.0.1", "port": box.port}
        site = make_site(
            24, [{"modbus": modbus, **(keys or {})}, {}], control={"policy": "equal", "lease_s": 60}
        )
        async with live_gateway(site, tmp_path) as live, live.wallboxes() as virtual:
            virtual.other_load_a["main"] = box.current_a
            await asyncio.sleep(30)
            yield live, box, virtual


@pytest.mark.parametrize("profile", WALLBOXES)
async def test_it_shares_a_fuse_with_an_ocpp_charger_and_its_session_is_stored(tmp_path, profile):
    async with managed(tmp_path, profile) as (live, box, virtual):
        assert box.offer_a() == 6
        box.plug(Car(CAR_MODELS["3x32"], 60))
        await until(lambda: box.offer_a() == 24, within_s=15)
        virtual.boxes["CP2"].plug(Car(CAR_MODELS["3x32"], 60))
        await asyncio.sleep(200)
        assert 11 <= box.offer_a() <= 13 and max(virtual.load_a("main")) > 22
        box.unplug()
        await asyncio.sleep(20)
        [session] = [s for s in await live.sessions() if s["charger"] == "CP1"]
        assert session["ended"] and session["energy_wh"] == pytest.approx(box.meter_wh, abs=10)
        assert (box.offer_a(), virtual.boxes["CP2"].offer_a()) == (6, 24) and virtual.overloads.longest_s < 12


@pytest.mark.parametrize("profile", WALLBOXES)
async def test_it_ends_on_its_fallback_when_the_gateway_stops(tmp_path, profile):
    async with managed(tmp_path, profile) as (_, box, _):
        box.plug(Car(CAR_MODELS["3x32"], 60))
        await asyncio.sleep(100)
        assert box.offer_a() == 24
    await until(lambda: box.offer_a() == 6, within_s=61)


@pytest.mark.parametrize("profile", WALLBOXES)
async def test_a_fallback_of_zero_pauses_it_and_an_outage_is_recovered_from(tmp_path, profile):
    async with managed(tmp_path, profile, {"fallback_a": 0}, failsafe_a=0) as (live, box, _):
        assert box.offer_a() == 0
        box.plug(Car(CAR_MODELS["3x32"], 60))
        await until(lambda: box.offer_a() == 24, within_s=20)
        box.hangs = True
        await asyncio.sleep(100)
        assert (await live.connector())["booked_a"] == [24, 24, 24]
        box.hangs = False
        await until(lambda: box.offer_a() == 24, within_s=30)
        assert len(await live.sessions()) == 1


@pytest.mark.parametrize("blip_s", [1.2, 4.2, 6.2])
async def test_one_without_a_failsafe_gets_its_fallback_at_a_stop_just_after_a_blip(tmp_path, blip_s):
    async with managed(tmp_path, "phoenix-ev-eth") as (live, box, _):
        box.plug(Car(CAR_MODELS["3x32"], 60))
        await until(lambda: box.offer_a() == 24, within_s=20)
        box.hangs = True
        await asyncio.sleep(blip_s)
        box.hangs = False
        await live.running.drivers.stop()
        assert box.offer_a() == 6


async def test_pitfall_9_a_short_validity_is_renewed_in_time(tmp_path):
    async with managed(tmp_path, "alfen-eve", validity_s=10) as (_, box, _):
        box.plug(Car(CAR_MODELS["3x32"], 60))
        await asyncio.sleep(5)
        for _ in range(200):
            await asyncio.sleep(0.5)
            assert box.offer_a() == 24


async def test_a_safe_current_above_the_fallback_raises_an_alert(tmp_path):
    async with managed(tmp_path, "alfen-eve", failsafe_a=16) as (live, _, _):
        assert await live.alerts() == {("no-fallback", "CP1/1")}


async def test_pitfall_10_the_keba_is_kept_alive_through_5018_with_function_6_and_in_no_hurry(tmp_path):
    async with managed(tmp_path, "keba-p30") as (_, box, _):
        await asyncio.sleep(100)
    addresses = [address for _, function, address, _ in box.writes if function == 6]
    assert addresses.index(5016) < addresses.index(5018) and addresses[-3:] == [5018] * 3
    assert min(later[0] - earlier[0] for earlier, later in pairwise(box.writes)) > 4.99


async def test_wallbe_firmware_is_told_tenths(tmp_path):
    async with managed(tmp_path, "phoenix-ev-eth", steps_per_a=10) as (_, box, _):
        assert (box.offer_a(), box.writes[0][2:]) == (6, (528, [60]))
