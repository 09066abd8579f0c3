import asyncio
from datetime import UTC, datetime, timedelta
from itertools import groupby, pairwise

import pytest

from gateway.errors import InputError
from simulators.devices.modbus.server import Device
from simulators.devices.vehicle import Car, CarModel
from simulators.virtual_time import VirtualClock
from tests.harness import live_gateway, until
from tests.metered_site import metered_site
from tests.sites import make_site

LIMIT = "/api/v1/circuits/main/limits/dso"


async def minute_by_minute(site, minutes):
    found = []
    for _ in range(minutes):
        await asyncio.sleep(60)
        found.append(site.offers_a()[0])
    return found


async def test_a_voltage_sag_lowers_the_limit_which_recovers_by_slow_start(tmp_path):
    async with metered_site(tmp_path, [0, 0, 0], ["3x32"], circuit={"tcp": {"lambda_3": 0.3}}) as site:
        await asyncio.sleep(20)
        assert (await minute_by_minute(site, 10))[-1] == 32
        site.meter.voltage_v = 219
        await until(lambda: site.offers_a()[0] < 10, 200)
        (report,) = (await site.live.get("status"))["controllers"]
        assert (report["state"], (await site.live.connector())["reason"]) == ("red-", "tcp")
        site.meter.voltage_v = 230
        await asyncio.sleep(15)
        recovery_a = [amps for amps, _ in groupby([site.offers_a()[0], *await minute_by_minute(site, 4)])]
        # 2 kW, then 4 kW, and past the threshold 2 kW a minute; a kW is 1.45 A.
        assert [b - a for a, b in pairwise(recovery_a[:4])] == pytest.approx([3, 6, 3], abs=1)


async def test_a_stale_measuring_point_never_reads_as_green(tmp_path):
    async with metered_site(
        tmp_path, [0, 0, 0], ["3x32"], circuit={"tcp": {"critical_point": "grid"}}
    ) as site:
        await asyncio.sleep(300)
        site.meter.disconnects = True
        await asyncio.sleep(600)
        assert site.offers_a() == [0] and ("indicator-stale", "main") in await site.live.alerts()


async def test_droop_follows_the_chargers_own_voltage(tmp_path):
    async with (
        live_gateway(make_site(63, 2, voltage_droop={}), tmp_path) as live,
        live.wallboxes() as virtual,
    ):
        for box in virtual.boxes.values():
            box._hardware.connectors[1].voltage_v = 208.15  # halfway down the slope
            box.plug(Car(CarModel(3, 32), 80))
        await asyncio.sleep(420)
        assert [box.offer_a() for box in virtual.boxes.values()] == [16, 16]
        assert (await live.connector())["reason"] == "voltage-droop"


async def test_an_outside_limit_is_on_the_wire_within_2_s_lowers_the_fallbacks_and_outlasts_a_restart(
    tmp_path,
):
    site, clock = make_site(63, 3), VirtualClock()
    async with live_gateway(site, tmp_path, clock) as live, live.wallboxes() as virtual:
        boxes = list(virtual.boxes.values())
        for box in boxes[:2]:
            box.plug(Car(CarModel(3, 32), 80))
        await asyncio.sleep(90)
        (await live.api.put(LIMIT, json={"limit_w": 4200, "duration_s": 1000})).raise_for_status()
        await asyncio.sleep(2)
        assert sorted(box.offer_a() for box in boxes[:2]) == [0, 6]
        await asyncio.sleep(30)
        assert [c["fallback_a"] for c in (await live.get("status"))["connectors"]] == [6, 0, 0]
        assert not await live.alerts()
        live.gateway.stop_control()
        boxes[2].plug(Car(CarModel(3, 32), 80))
        for _ in range(80):
            await asyncio.sleep(10)
            assert sum(virtual.load_a("main")) * 230 <= 4200
    async with live_gateway(site, tmp_path, clock) as live, live.wallboxes():
        assert [limit["limit_w"] for limit in (await live.get("status"))["limits"]] == [4200]
        await asyncio.sleep(200)
        assert [c["limit_a"] for c in (await live.get("status"))["connectors"]] == [6, 6, 6]
        actions = [a["action"] for a in reversed((await live.get("actions"))["actions"])]
        assert actions[:2] + actions[-1:] == ["limit", "limit-met", "limit-expired"]


async def test_bad_limits_are_refused(tmp_path):
    async with live_gateway(make_site(), tmp_path) as live:
        for body in ({}, {"limit_a": -1}, {"limit_kw": 4}, {"limit_a": 6, "duration_s": 0}):
            assert (await live.api.put(LIMIT, json=body)).status_code == 422
        assert (await live.api.put(LIMIT.replace("main", "other"), json={"limit_a": 6})).status_code == 404
        refused = await live.api.put(LIMIT.replace("dso", "contact 1"), json={"limit_a": 6})
        assert "kept for contacts" in refused.text


@pytest.mark.parametrize("is_clock_set_late", [False, True])
async def test_a_limit_that_ran_out_while_the_gateway_was_down_is_over(tmp_path, is_clock_set_late):
    clock = VirtualClock()
    async with live_gateway(make_site(), tmp_path, clock) as live:
        (await live.api.put(LIMIT, json={"limit_a": 6, "duration_s": 60})).raise_for_status()
    await asyncio.sleep(120)
    error = timedelta(days=400 * is_clock_set_late)
    clock.start -= error
    async with live_gateway(make_site(), tmp_path, clock) as live:
        assert bool(live.gateway.limits.in_force) == is_clock_set_late
        clock.start += error
        await asyncio.sleep(15)
        assert not (await live.get("status"))["limits"]


class InputModule(Device):
    units, closed = (1,), 0

    def registers(self, function, unit):
        return {3: self.closed} if function == 2 else {}


async def test_a_dimming_contact_and_a_schedule(tmp_path):
    async with InputModule() as module:
        contact = {
            "id": "14a",
            "circuit": "main",
            "host": "127.0.0.1",
            "port": module.port,
            "address": 3,
            "limit_kw": 4.2,
        }
        schedule = [{"days": ["sun"], "start": "23:00", "end": "00:10", "limit_a": 10}]
        site = make_site(
            chargers=1,
            circuits=[{"id": "main", "limit_a": 32, "schedule": schedule}],
            contacts=[contact],
            timezone="Europe/Berlin",
        )
        monday = VirtualClock(datetime(2026, 3, 1, 23, 5, tzinfo=UTC))
        async with live_gateway(site, tmp_path, monday) as live, live.wallboxes() as virtual:
            (box := virtual.boxes["CP1"]).plug(Car(CarModel(3, 32), 80))
            await asyncio.sleep(240)
            assert box.offer_a() == 10
            await asyncio.sleep(80)
            assert box.offer_a() == 32
            module.closed = 1
            await until(lambda: box.offer_a() == 6, 2)
            module.closed, module.disconnects = 0, True
            await asyncio.sleep(30)
            assert box.offer_a() == 6 and await live.alerts() == {("contact-stale", "14a")}
            refused = await live.api.delete(LIMIT.replace("dso", "contact 14a"))
            assert (refused.status_code, "site file" in refused.text) == (422, True)
            with pytest.raises(InputError):  # as by a person whose key is named so
                await live.gateway.limits.lift("contact", "main", "contact 14a")
            await asyncio.sleep(30)
            assert box.offer_a() == 6
            module.disconnects = False
            await until(lambda: box.offer_a() == 32, 60)


async def test_solar_follows_the_surplus_rides_out_a_cloud_and_yields_to_a_departure(tmp_path):
    building_a = [-12.2] * 3
    async with metered_site(tmp_path, building_a, ["3x16"], solar={"mode": "surplus"}) as site:
        assert (await minute_by_minute(site, 3))[-1] == 12
        building_a[:] = [2] * 3
        assert await minute_by_minute(site, 12) == [6] * 10 + [0] * 2
        building_a[:] = [-8.2] * 3
        assert await minute_by_minute(site, 7) == [0] * 5 + [8] * 2
        building_a[:] = [2] * 3
        departure = site.live.clock.utc_now() + timedelta(minutes=70)
        wanted_wh = site.delivered_wh() + 4000
        need = {"departure": departure.isoformat(), "energy_kwh": wanted_wh / 1000}
        await site.live.api.put("/api/v1/chargers/CP1/connectors/1/need", json=need)
        assert 0 in await minute_by_minute(site, 70) and site.delivered_wh() >= wanted_wh
        await site.live.api.patch("/api/v1/chargers/CP1/connectors/1/steering", json={"solar": "minimum"})
        assert (await minute_by_minute(site, 6))[-1] == 6


@pytest.mark.parametrize("policy", ["dcf", "edca"])
async def test_contention_serves_every_car_and_its_collisions_never_reach_the_fuse(tmp_path, policy):
    async with (
        live_gateway(make_site(40, 3, control={"policy": policy}), tmp_path) as live,
        live.wallboxes() as virtual,
    ):
        for box in virtual.boxes.values():
            box.plug(Car(CarModel(3, 32), 80))
        states = set()
        for _ in range(40):
            await asyncio.sleep(60)
            states.add(live.gateway.decision.reports[0].state)
        assert {"free", "collision"} <= states and virtual.overloads.count == 0
        assert all(box.meter_wh() > 500 for box in virtual.boxes.values())
