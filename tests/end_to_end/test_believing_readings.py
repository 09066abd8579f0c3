"""Chargers whose readings are missing, empty, late or roundabout."""

import asyncio

import pytest

from simulators.devices.vehicle import CAR_MODELS, Car
from tests.end_to_end.outlasting_site import both_versions, outlasting
from tests.harness import live_gateway
from tests.sites import make_site


@pytest.mark.parametrize("fault", ["reads_zero", "no_readings"])
async def test_six_chargers_without_meters_fill_the_fuse_and_no_more(tmp_path, fault):
    chargers = [{"max_a": 16, "faults": {fault: True}}] * 6
    async with (
        outlasting(tmp_path, 25, chargers, control={"turn_s": 200}) as virtual,
        virtual.gateway() as live,
    ):
        virtual.plug_all("3x16")
        loads_a = []
        for _ in range(14):
            await asyncio.sleep(25)
            loads_a.append(min(virtual.load_a("main")))
        assert virtual.overloads.count == 0 and sum(loads_a) / len(loads_a) >= 18
        charging = [c for c in (await live.get("status"))["connectors"] if c["status"] == "Charging"]
        assert charging and all(c["current_a"] is None and c["power_w"] is None for c in charging)
        assert "no-readings" in {kind for kind, _ in await live.alerts()}


@pytest.mark.parametrize("protocol", both_versions)
async def test_a_full_car_frees_its_share_once_the_meter_has_shown_current(tmp_path, protocol):
    chargers = [{"faults": {"stays_charging": True}}, {}]
    async with outlasting(tmp_path, 20, chargers, protocol) as virtual:
        full, other = virtual.boxes.values()
        other.plug(Car(CAR_MODELS["3x32"], 80))
        for energy_kwh in (0.015, 0):  # the second car comes after a restart, and is full from the start
            async with virtual.gateway() as live:
                full.plug(Car(CAR_MODELS["3x16"], energy_kwh))
                await asyncio.sleep(200)
                assert (full.status(), other.offer_a()) == ("Charging", 20)
                assert await live.alerts() == set()
                full.unplug()


@pytest.mark.parametrize("volts", [230, 250])
async def test_a_charger_that_reports_only_power_is_not_blamed_for_our_caution(tmp_path, volts):
    chargers = [{"phases": ["L1"], "faults": {"power_only": True}}]
    async with outlasting(tmp_path, 40, chargers) as virtual, virtual.gateway() as live:
        box = virtual.boxes["CP1"]
        box._hardware.connectors[1].voltage_v = volts
        virtual.plug_all("1x32")
        await asyncio.sleep(90)
        assert await live.alerts() == set() and box.offer_a() == 32
        assert (await live.connector())["booked_a"][0] >= 32
        box.faults.ignores_limits = True
        await live.api.put("/api/v1/circuits/main/limits/grid", json={"limit_a": 20})
        await asyncio.sleep(40)
        assert ("ignores-limit", "CP1/1") in await live.alerts()


@pytest.mark.parametrize("protocol", both_versions)
@pytest.mark.parametrize("interval_s", [10, 60])
async def test_readings_stamped_with_their_intervals_start_cost_no_lease(tmp_path, protocol, interval_s):
    chargers = [{"quirks": {"sample_interval_s": interval_s}, "faults": {"stamps_interval_start": True}}]
    async with (
        outlasting(tmp_path, 16, chargers, protocol, control={"lease_s": 30}) as virtual,
        virtual.gateway() as live,
    ):
        virtual.plug_all()
        await asyncio.sleep(5)
        for _ in range(300):
            await asyncio.sleep(1)
            assert virtual.boxes["CP1"].offer_a() >= 15
        assert "clock-offset" not in (await live.charger_status())["repairs"]
        assert min((await live.connector())["current_a"]) > 14


async def test_an_offline_charger_shows_no_readings(tmp_path):
    async with live_gateway(make_site(16, 1), tmp_path) as live:
        async with live.wallboxes():
            assert (await live.connector())["power_w"] == 0
        await asyncio.sleep(5)
        connector = await live.connector()
        assert (connector["online"], connector["current_a"], connector["power_w"]) == (False, None, None)
