import asyncio
from itertools import groupby

import pytest

from simulators.devices.battery import Battery
from simulators.devices.modbus.batteries import BATTERIES
from tests.harness import until
from tests.metered_site import metered_site

THREE = ["3x32"] * 3


@pytest.mark.parametrize("delay_s", [0.1, 3.5, 7.9])
async def test_a_38_amp_step_is_on_the_wire_within_2_s_and_nothing_oscillates(tmp_path, delay_s):
    building_a = [4.0] * 3
    async with metered_site(tmp_path, building_a, THREE) as site:
        await asyncio.sleep(120 + delay_s)
        building_a[:] = [42.0] * 3
        await until(lambda: sum(site.offers_a()) <= 22, within_s=2)
        sums_a = []
        for _ in range(300):
            await asyncio.sleep(1)
            sums_a.append(sum(site.offers_a()))
        assert len(list(groupby(sums_a))) <= 3  # the cut, and at most two corrections of the last ampere
        assert 20 <= min(sums_a) <= max(sums_a) <= 22 and min(site.offers_a()) >= 6
        assert (site.virtual.overloads.count, site.virtual.overloads.longest_s < 8) == (1, True)


@pytest.mark.parametrize("profile", BATTERIES)
async def test_with_a_battery_the_same_cars_get_more_through_the_same_fuse(tmp_path, profile):
    keys = {"profile": profile, "inverter_unit": 227}
    async with metered_site(
        tmp_path, [40.0] * 3, THREE, battery=Battery(20, 15_000), battery_keys=keys
    ) as site:
        await asyncio.sleep(300)
        assert site.delivered_wh() > 1.6 * 23 * 690 * 300 / 3600  # all that the fuse alone could give
        assert max(site.virtual.load_a("main")) > 61 and site.virtual.overloads.count == 0
    await asyncio.sleep(2)
    site.inverter.power_w()
    assert site.inverter.battery.is_automatic


@pytest.mark.parametrize("event", ["reserve", "empty", "gone"])
async def test_when_the_battery_stops_no_overload_lasts_30_s(tmp_path, event):
    battery = Battery(2, 15_000, 60)
    keys = {"reserve_percent": 20 if event == "reserve" else 0, "feeds_cars": True}
    async with metered_site(tmp_path, [10.0] * 3, THREE, battery=battery, battery_keys=keys) as site:
        await until(lambda: sum(site.offers_a()) > 70, within_s=90)
        if event == "gone":
            site.inverter.hangs, battery.max_w = True, 0
        await asyncio.sleep(400)
        assert 51 <= sum(site.offers_a()) <= 54
        assert site.virtual.overloads.longest_s < 30
        if event == "reserve":
            assert site.virtual.overloads.count == 0 and battery.soc_percent > 15


@pytest.mark.parametrize(("feeds_cars", "power_w"), [(False, -3450), (True, -14_300)])
async def test_it_is_emptied_into_cars_only_if_allowed(tmp_path, feeds_cars, power_w):
    battery, keys = Battery(50, 15_000), {"feeds_cars": feeds_cars}
    async with metered_site(tmp_path, [5.0] * 3, ["3x16"], battery=battery, battery_keys=keys):
        await asyncio.sleep(120)
        assert battery.power_w == pytest.approx(power_w, abs=400)


async def test_it_refills_from_spare_current_and_yields_to_a_load_step(tmp_path):
    building_a, battery = [20.0] * 3, Battery(50, 15_000, 5)
    async with metered_site(
        tmp_path, building_a, ["3x32"], battery=battery, battery_keys={"peak_reserve_percent": 50}
    ) as site:
        await asyncio.sleep(120)
        assert site.offers_a() == [32] and 6000 < battery.power_w < 8000
        assert site.virtual.overloads.longest_s < 8
        building_a[:] = [31.0] * 3
        await asyncio.sleep(90)
        assert (site.offers_a(), battery.power_w) == ([32], 0) and site.virtual.overloads.longest_s < 8


async def test_a_forced_mode_is_ended_when_the_battery_can_no_longer_be_read(tmp_path):
    battery, keys, mode = Battery(50, 15_000), {"profile": "sungrow-sh-forced"}, 13049
    async with metered_site(tmp_path, [5.0] * 3, ["3x16"], battery=battery, battery_keys=keys) as site:
        await asyncio.sleep(60)
        assert site.inverter.settings[mode] == 2
        site.inverter.registers = lambda function, unit: site.inverter.settings
        await asyncio.sleep(30)
        assert site.inverter.settings[mode] == 0 and ("battery-stale", "b") in await site.live.alerts()


async def test_a_power_limit_counts_single_phase_cars_once(tmp_path):
    async with metered_site(
        tmp_path, [5.0] * 3, ["1x32", "3x32"], circuit={"limit_kw": 15, "other_load_a": 5}
    ) as site:
        await asyncio.sleep(120)
        assert 14_300 < sum(site.virtual.load_a("main")) * 230 <= 15_050


@pytest.mark.parametrize(("cars", "least_a"), [(["1x32", "3x32"], 19), (["1x32"] * 3, 31)])
async def test_phase_imbalance_is_limited_and_cars_on_other_phases_make_room(tmp_path, cars, least_a):
    async with metered_site(
        tmp_path, [0.0] * 3, cars, circuit={"imbalance_a": 20, "other_load_a": 0}
    ) as site:
        await asyncio.sleep(120)
        load_a = site.virtual.load_a("main")
        assert max(load_a) - min(load_a) <= 20.5 and site.offers_a()[0] >= least_a


async def test_the_mean_of_a_quarter_hour_is_kept_and_used(tmp_path):
    building_a = [5.0] * 3
    async with metered_site(
        tmp_path, building_a, ["3x32"] * 2, circuit={"demand_kw": 25, "other_load_a": 20}
    ) as site:
        await asyncio.sleep(900 - site.live.clock.now_s())
        total_w = 0
        for second in range(900):
            building_a[:] = [40.0 if 200 < second < 400 else 5.0] * 3
            await asyncio.sleep(1)
            total_w += sum(site.virtual.load_a("main")) * 230
        assert 24_000 < total_w / 900 <= 25_000
