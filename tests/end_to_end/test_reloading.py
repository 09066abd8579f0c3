"""Changes of the site file while cars charge."""

import asyncio

import pytest

from simulators.devices.modbus.meters import VirtualMeter
from tests.end_to_end.charging_site import charging
from tests.sites import metered, site_text


async def test_a_reload_keeps_the_chargers_and_a_bad_file_changes_nothing(tmp_path):
    async with (
        charging(tmp_path, site_text(32, 2)) as live,
        VirtualMeter(lambda: live.virtual.load_a("main")) as meter,
    ):
        links = [charger.link for charger in live.gateway.chargers.values()]
        for text, cause in (
            ("circuits: 5", "line 1"),
            (site_text(32, 1), "CP2/1 has a car"),
            (site_text(voltage_v=240), "Restart"),
        ):
            assert cause in (await live.reload(text)).json()["detail"]
        assert await live.offers_a() == [16, 16] and await live.alerts() == {("site-file", "reload")}

        chargers = [
            {"fallback_a": 8, "connectors": 1},
            {"phases": ["L2", "L3", "L1"], "max_a": 10},
            {"fallback_a": 0},
        ]
        assert (
            await live.reload(site_text(chargers=chargers, **metered(24, 0, meter.port)))
        ).status_code == 200
        assert await live.offers_a(40) == [14, 10] and not await live.alerts()
        assert (await live.get("status"))["meters"][0]["ok"]
        assert live.gateway.chargers["CP1"].connectors[1].installed_fallback_a == 8
        async with live.charger("CP3"):
            assert (await live.connector("CP3"))["online"]
        assert (await live.reload(site_text(40, 2))).status_code == 200
        assert await live.offers_a(40) == [20, 20]
        assert [charger.link for charger in live.gateway.chargers.values()] == links
        assert len(await live.sessions()) == 2


async def test_an_unreachable_charger_with_a_car_cannot_be_removed(tmp_path):
    async with charging(tmp_path, site_text(32, 2)) as live:
        live.virtual.boxes["CP2"].faults.offline = True
        await asyncio.sleep(5)
        assert "CP2/1 has a car" in (await live.reload(site_text(32, 1))).json()["detail"]
        assert await live.offers_a() == [16, 16]


@pytest.mark.parametrize("quirks", [{}, {"unit": "W"}, {"purpose": "default"}])
async def test_a_charger_that_becomes_uncontrolled_is_freed_of_its_fallback(tmp_path, quirks):
    async with charging(tmp_path, site_text(32, [{"fallback_a": 0, "quirks": quirks}])) as live:
        await live.reload(site_text(40, [{"controlled": False, "quirks": quirks}]))
        assert await live.offers_a(320) == [32]


async def test_a_fallback_is_raised_only_once_the_other_has_been_lowered(tmp_path):
    async with charging(tmp_path, site_text(32, [{"fallback_a": 26}, {"fallback_a": 6}])) as live:
        first = live.virtual.boxes["CP1"]
        first.faults.offline = True
        await asyncio.sleep(5)
        await live.reload(site_text(32, [{"fallback_a": 6}, {"fallback_a": 26}]))
        await asyncio.sleep(30)
        connectors = live.gateway.connectors.values()
        assert [connector.installed_fallback_a for connector in connectors] == [26, 6]
        first.faults.offline = False
        await asyncio.sleep(90)
        live.gateway.stop_control()
        assert await live.offers_a(1600) == [6, 26]
        assert live.virtual.overloads.count == 0


async def test_a_new_interval_keeps_what_is_known_of_the_cars(tmp_path):
    async with charging(tmp_path, site_text(16, 3), phases=1, max_a=16) as live:
        assert await live.offers_a(200) == [16, 16, 16]
        await live.reload(site_text(16, 3, control={"interval_s": 5}))
        assert await live.offers_a() == [16, 16, 16]


async def test_a_circuit_with_an_outside_limit_cannot_be_renamed(tmp_path):
    async with charging(tmp_path, site_text(32, 1)) as live:
        await live.api.put("/api/v1/circuits/main/limits/dso", json={"limit_a": 8})
        refused = await live.reload(site_text(32, 1).replace("main", "feeder"))
        assert "Lift it first" in refused.json()["detail"] and await live.offers_a() == [8]


async def test_a_longer_timeout_reaches_a_meter_that_is_connected(tmp_path):
    async with VirtualMeter(lambda: (0, 0, 0)) as meter:
        keys = metered(32, 0, meter.port)
        async with charging(tmp_path, site_text(chargers=1, **keys)) as live:
            keys["meters"][0]["timeout_s"] = 4
            (await live.reload(site_text(chargers=1, **keys))).raise_for_status()
            await asyncio.sleep(5)
            meter.hangs = True
            await asyncio.sleep(3.5)
            assert live.gateway.equipment.meters[keys["meters"][0]["id"]].error is None
