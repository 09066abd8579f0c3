import asyncio
from contextlib import AsyncExitStack, asynccontextmanager
from itertools import pairwise
from statistics import mean

import pytest

from ampgate.lab.probe import probe
from drivers.modbus.profile import BatteryProfile, WallboxProfile, device_profile, profile_names
from gateway.chargers.safety_verdict import Safety, verdict_of
from simulators.devices.modbus.wallboxes import WALLBOXES
from simulators.devices.vehicle import CAR_MODELS, Car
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


def alone(box, profile, lease_s=60, **keys):
    modbus = {"profile": profile, "host": "127.0.0.1", "port": box.port}
    return make_site(24, [{"modbus": modbus, "fallback_a": 6, **keys}], control={"lease_s": lease_s})


def verdict(live):
    return verdict_of(live.gateway.chargers["CP1"])


def saves(box):
    return sum(address == 5020 for _, _, address, _ in box.writes)


async def power_cut(box):
    box.cut_power()
    await asyncio.sleep(15)
    box.restore_power()


@pytest.mark.parametrize("profile", WALLBOXES)
async def test_after_a_power_cut_without_the_gateway_it_is_on_its_fallback_or_was_called_not_safe(
    tmp_path, profile
):
    async with WALLBOXES[profile]() as box:
        async with live_gateway(alone(box, profile), tmp_path) as live:
            box.plug(Car(CAR_MODELS["3x32"], 60))
            await asyncio.sleep(50)
            was_warned_of = verdict(live) is Safety.NOT_SAFE
        await power_cut(box)
        await asyncio.sleep(61)
        assert (box.offer_a(), was_warned_of) == ((32, True) if "phoenix" in profile else (6, False))


async def test_a_failsafe_is_saved_once_for_each_change(tmp_path):
    async with WALLBOXES["keba-p30"]() as box:
        async with live_gateway(alone(box, "keba-p30"), tmp_path) as live:
            await asyncio.sleep(40)
            await power_cut(box)
            await asyncio.sleep(40)
            assert (saves(box), box.offer_a(), verdict(live)) == (1, 6, Safety.UNPROVEN)
        for keys, count in (({}, 1), ({"fallback_a": 8}, 2), ({"fallback_a": 8, "lease_s": 90}, 3)):
            async with live_gateway(alone(box, "keba-p30", **keys), tmp_path):
                await asyncio.sleep(40)
            assert saves(box) == count


async def test_a_failsafe_that_a_restart_loses_is_not_trusted_until_the_wallbox_is_replaced(tmp_path):
    async with WALLBOXES["keba-p30"]() as box:
        box.flash_works = False
        async with live_gateway(alone(box, "keba-p30"), tmp_path) as live:
            await asyncio.sleep(40)
            assert verdict(live) is Safety.UNPROVEN
            await power_cut(box)
            await asyncio.sleep(40)
            assert (verdict(live), saves(box), box.failsafe_a) == (Safety.NOT_SAFE, 2, 6)
        async with live_gateway(alone(box, "keba-p30"), tmp_path) as live:
            await asyncio.sleep(40)
            assert (verdict(live), saves(box)) == (Safety.NOT_SAFE, 2)
            box.serial_number += 1
            await power_cut(box)
            await asyncio.sleep(40)
            assert (verdict(live), saves(box)) == (Safety.UNPROVEN, 3)


@pytest.mark.parametrize(("profile", "lease_s"), [("alfen-eve", 60), ("keba-p30", 19)])
async def test_a_failsafe_that_outlasts_the_lease_is_treated_as_none(tmp_path, profile, lease_s):
    async with WALLBOXES[profile]() as box:
        box.validity_s = 3600
        modbus = {"profile": profile, "host": "127.0.0.1", "port": box.port}
        site = make_site(
            24, [{"modbus": modbus, "fallback_a": 6}], control={"lease_s": lease_s, "interval_s": 5}
        )
        async with live_gateway(site, tmp_path) as live:
            await asyncio.sleep(40)
            assert ("no-expiry", "CP1/1") in await live.alerts() and verdict(live) is Safety.NOT_SAFE
            box.plug(Car(CAR_MODELS["3x32"], 60))
            await until(lambda: box.offer_a() == 24, within_s=20)
            assert live.gateway.chargers["CP1"].quirks.expiry == "none"
        assert box.offer_a() == 6


async def test_a_long_validity_time_is_remembered_until_it_is_seen_to_be_mended(tmp_path):
    async with WALLBOXES["alfen-eve"]() as box:
        box.validity_s = 3600
        async with live_gateway(alone(box, "alfen-eve"), tmp_path):
            await asyncio.sleep(10)
        box.hangs, box.validity_s = True, 60
        async with live_gateway(alone(box, "alfen-eve"), tmp_path) as live:
            assert live.gateway.chargers["CP1"].quirks.expiry == "none"
            box.hangs = False
            await asyncio.sleep(30)
            assert (await live.alerts(), verdict(live)) == (set(), Safety.UNPROVEN)


async def test_six_wallboxes_without_meters_keep_within_the_fuse_and_use_it(tmp_path):
    async with AsyncExitStack() as stack:
        boxes = [await stack.enter_async_context(WALLBOXES["phoenix-ev-eth"]()) for _ in range(6)]
        places = [{"profile": "phoenix-ev-eth", "host": "127.0.0.1", "port": box.port} for box in boxes]
        for box in boxes:
            box.has_meter = False
        site = make_site(25, [{"modbus": place, "max_a": 16} for place in places])
        live = await stack.enter_async_context(live_gateway(site, tmp_path))
        await asyncio.sleep(5)
        for box in boxes:
            box.plug(Car(CAR_MODELS["3x16"], 60))
        await asyncio.sleep(40)
        loads_a = []
        for _ in range(40):
            await asyncio.sleep(5)
            loads_a.append(sum(box.current_a()[0] for box in boxes))
        assert max(loads_a) <= 25 and mean(loads_a) >= 18  # it dips while cars change turns
        assert not any((await live.connector())["current_a"] or ())


@pytest.mark.parametrize(("has_meter", "zero"), [(True, 0), (False, None)])
@pytest.mark.parametrize("profile", ["phoenix-ev-eth", "phoenix-em-cp-pp-eth"])
async def test_a_zero_counts_only_where_a_voltage_shows_a_meter(profile, has_meter, zero):
    async with WALLBOXES[profile]() as box:
        box.has_meter = has_meter
        report = await probe(profile=profile, host="127.0.0.1", port=box.port)
    assert [*report["current_a"], report["power_w"], report["energy_wh"]] == [zero] * 5


@pytest.mark.parametrize("steps_per_a", [1, 10])
async def test_the_energy_counter_goes_beyond_16_bits_on_phoenix_and_wallbe_firmware(steps_per_a):
    async with WALLBOXES["phoenix-ev-eth"]() as box:
        box.steps_per_a, box.meter_wh = steps_per_a, 1_234_567
        assert (await probe(profile="phoenix-ev-eth", host="127.0.0.1", port=box.port))[
            "energy_wh"
        ] == 1_234_567


def test_every_shipped_current_and_timer_has_its_range():
    wallboxes = [device_profile(name, WallboxProfile) for name in profile_names(WallboxProfile)]
    batteries = [device_profile(name, BatteryProfile) for name in profile_names(BatteryProfile)]
    written = [value for p in wallboxes for value in (p.limit_a, p.failsafe_a, p.failsafe_timeout_s) if value]
    written += [
        write for p in batteries for write in p.control if write.of in ("revert-time", "power-percent")
    ]
    assert written and all("max" in value.model_fields_set for value in written)


async def test_a_users_wallbox_profile_without_ranges_is_written_within_the_usual_ones(tmp_path):
    (own := tmp_path / "own.yaml").write_text(
        "like: keba-p30\nfailsafe_a: {at: 5016, scale: 0.001}\nfailsafe_timeout_s: {at: 5018}\n"
    )
    async with WALLBOXES["keba-p30"]() as box:
        modbus = {"profile": str(own), "host": "127.0.0.1", "port": box.port}
        site = make_site(63, [{"modbus": modbus, "max_a": 63, "fallback_a": 40}], control={"lease_s": 900})
        async with live_gateway(site, tmp_path):
            await asyncio.sleep(30)
    written = {address: words for _, _, address, words in box.writes}
    assert (written[5016], written[5018]) == ([32_000], [600])
