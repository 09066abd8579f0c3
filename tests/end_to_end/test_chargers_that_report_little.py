"""The whole gateway with chargers that report power, a register or once a minute, and with wrong wiring."""

import asyncio

import pytest

from simulators.devices.modbus.meters import VirtualMeter
from simulators.devices.vehicle import CAR_MODELS, Car
from tests.end_to_end.outlasting_site import both_versions, outlasting
from tests.sites import metered

SLOW = {"shortest_sample_interval_s": 60}


async def page(live, charger="CP1"):
    return (await live.api.get(f"/chargers/{charger}")).raise_for_status().text


@pytest.mark.parametrize("protocol", both_versions)
@pytest.mark.parametrize(
    ("quirks", "reports", "inferred"),
    [
        (
            {"reports": "power", "sample_interval_s": 30},
            "no phase currents, every 30 s",
            "its power followed",
        ),
        ({"reports": "energy", "sample_interval_s": 60}, "energy counter, every 60 s", "counter followed"),
    ],
)
async def test_two_single_phase_cars_each_get_the_whole_fuse(tmp_path, protocol, quirks, reports, inferred):
    chargers = [{"quirks": quirks, "phases": phases} for phases in (["L1", "L2", "L3"], ["L2", "L3", "L1"])]
    async with outlasting(tmp_path, 20, chargers, protocol) as virtual, virtual.gateway() as live:
        virtual.plug_all("1x32")
        await asyncio.sleep(600)
        assert [box.offer_a() for box in virtual.boxes.values()] == [20, 20]
        assert (await live.connector("CP2"))["car_phases"] == ["L2"]
        assert virtual.overloads.count == 0 and await live.alerts() == set()
        for mode in ("paused", "auto"):
            path = "/api/v1/chargers/CP1/connectors/1/steering"
            (await live.api.patch(path, json={"mode": mode})).raise_for_status()
            for _ in range(20):
                await asyncio.sleep(5)
                assert virtual.boxes["CP2"].offer_a() == 20 or quirks["reports"] == "power"
        text = await page(live)
        assert reports in text and inferred in text and "Current.Import" in text


@pytest.mark.parametrize("answers", [True, False])
async def test_a_slow_charger_is_asked_for_readings_if_it_answers(tmp_path, answers):
    faults = SLOW | {"rejects_reading_triggers": not answers}
    async with outlasting(tmp_path, 30, [{"faults": faults}, {}]) as virtual, virtual.gateway() as live:
        slow, other = virtual.boxes.values()
        slow.plug(car := Car(CAR_MODELS["3x16"], 80))
        await asyncio.sleep(185)  # its pace is known now, and its next reading 55 s away
        car.max_a = 8
        other.plug(Car(CAR_MODELS["3x32"], 80))
        await asyncio.sleep(50)
        assert slow.offer_a() in ((10, 11) if answers else (15,))
        await asyncio.sleep(130)
        # However often it was asked, it is no quicker to tell of a speed-up.
        assert (await live.connector())["booked_a"] == [slow.offer_a()] * 3


async def test_wrong_wiring_is_named_kept_across_a_restart_and_cleared_by_the_right_value(tmp_path):
    meter, true_wiring = VirtualMeter(lambda: virtual.load_a("main")), ["L2", "L3", "L1"]
    async with (
        meter,
        outlasting(tmp_path, 0, [{"phases": true_wiring}], **metered(32, 10, meter.port)) as virtual,
    ):
        async with virtual.gateway(chargers=[{"phases": ["L1", "L2", "L3"]}]) as live:
            virtual.plug_all("1x32")
            await asyncio.sleep(150)
            [alert] = (await live.get("status"))["alerts"]
            assert alert["kind"] == "wiring-doubtful" and "phases: [L2, L3, L1]" in alert["message"]
            assert min((await live.connector())["booked_a"]) > 30
            await asyncio.sleep(60)
        async with virtual.gateway(chargers=[{"phases": ["L1", "L2", "L3"]}]) as live:
            assert await live.alerts() == {("wiring-doubtful", "CP1/1")}
        async with virtual.gateway() as live:
            await asyncio.sleep(60)
            assert await live.alerts() == set() and (await live.connector())["car_phases"] == ["L2"]
        assert virtual.overloads.count == 0
