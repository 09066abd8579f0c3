from asyncio import sleep

import pytest

from simulators.devices.wallbox import Faults
from tests.simulators.devices.central_system import both_protocols, ideal_car, wallbox_on_central


async def come_back_alone(box):
    box.cut_power()
    box.faults.offline = True
    await sleep(20)
    box.restore_power()
    await sleep(5)


@both_protocols
async def test_a_power_cut_ends_the_session_and_the_car_charges_on_the_stored_default(protocol):
    async with wallbox_on_central(protocol) as (box, central):
        await central.limit(8)
        box.plug(ideal_car())
        await sleep(1)
        await central.limit(20, "TxProfile", id=2)
        await sleep(30)
        central.calls.clear()
        box.cut_power()
        register_wh = box.meter_wh()
        assert (box.current_a(), box.connected) == ((0, 0, 0), False)
        await sleep(100)
        assert (central.calls, central.socket.close_code, box.meter_wh()) == ([], 1006, register_wh)
        box.faults.offline = True
        box.restore_power()
        await sleep(5)
        assert box.current_a() == (8, 8, 8)
        box.faults.offline = False
        await sleep(6)
        assert (central.actions()[0], central.stop_reasons()) == ("BootNotification", ["PowerLoss"])
        assert (len(central.starts()), box.finished_sessions[0].meter_stop_wh) == (1, int(register_wh))


@both_protocols
async def test_cars_that_come_and_go_in_the_dark_are_found_at_start_up(protocol):
    faults = Faults(resumes_after_power_cut=True)
    async with wallbox_on_central(protocol, connectors=2, faults=faults) as (box, central):
        box.plug(ideal_car(), 1)
        await sleep(5)
        box.cut_power()
        box.unplug(1)
        box.plug(ideal_car(), 2)
        await sleep(10)
        assert (box.current_a(), box.status(2)) == ((0, 0, 0), "Unavailable")
        box.restore_power()
        await sleep(10)
        assert (box.status(1), box.status(2), central.stop_reasons()) == (
            "Available",
            "Charging",
            ["PowerLoss"],
        )


@both_protocols
@pytest.mark.parametrize("restart", ["power cut", "hard reset"])
async def test_a_resumed_session_can_be_unlimited_until_the_boot_is_accepted(protocol, restart):
    faults = Faults(resumes_after_power_cut=True, no_limits_before_boot=True)
    async with wallbox_on_central(protocol, faults=faults) as (box, central):
        await central.limit(8)
        box.plug(ideal_car())
        await sleep(5)
        central.boot_answers = [("Pending", 60)]
        if restart == "hard reset":
            await central.hard_reset()
        else:
            box.cut_power()
            box.restore_power()
        await sleep(30)
        assert box.current_a() == (32, 32, 32)
        await sleep(45)
        assert (box.current_a(), len(central.starts()), central.stop_reasons()) == ((8, 8, 8), 1, [])


@pytest.mark.parametrize(("resumes", "offer_a"), [(True, 32), (False, 0)])
async def test_the_pre_boot_key_stops_new_sessions_but_not_resumed_ones(resumes, offer_a):
    faults = Faults(resumes_after_power_cut=resumes, no_limits_before_boot=True)
    async with wallbox_on_central("1.6", faults=faults) as (box, central):
        listed = (await central.call("GetConfiguration")).configuration_key
        assert {"key": "Cst_PreBootTransactions", "readonly": False, "value": "true"} in listed
        assert await central.configure("Cst_PreBootTransactions", "", "false") == "Accepted"
        box.plug(ideal_car())
        await sleep(1)
        await come_back_alone(box)
        assert box.offer_a() == offer_a


@both_protocols
@pytest.mark.parametrize(("kind", "offer_in_1970_a"), [("Absolute", 32), ("Relative", 8)])
async def test_a_calendar_that_resets_misjudges_dates_until_the_boot(protocol, kind, offer_in_1970_a):
    async with wallbox_on_central(protocol, faults=Faults(clock_resets=True)) as (box, central):
        await central.limit(8, kind=kind)
        box.plug(ideal_car())
        await sleep(1)
        await come_back_alone(box)
        assert box.offer_a() == offer_in_1970_a
        box.faults.offline = False
        await sleep(6)
        assert box.offer_a() == 8
        assert [start["timestamp"][:4] for start in central.starts()] == ["2026", "1970"]
        assert central.received("StatusNotification")[-1]["timestamp"][:4] == "2026"


@both_protocols
@pytest.mark.parametrize(
    ("faults", "places", "offers_a"),
    [
        ({}, [(1, 0), (2, 0)], [8, 8]),
        ({"forgets_profiles": True}, [(1, 0), (2, 0)], [32, 32]),
        ({"stores_one_profile_per_level": True}, [(1, 0), (2, 0)], [32, 8]),
        ({"stores_one_profile_per_level": True}, [(0, 0), (2, 0)], [32, 8]),
        ({"stores_one_profile_per_level": True}, [(1, 0), (2, 1)], [8, 8]),
        ({"stores_one_profile_per_level": True}, [(0, 0)], [8, 8]),
    ],
)
async def test_only_what_reached_the_flash_outlives_a_power_cut(protocol, faults, places, offers_a):
    async with wallbox_on_central(protocol, connectors=2, faults=Faults(**faults)) as (box, central):
        for id, (connector, level) in enumerate(places):
            assert await central.limit(8, connector=connector, level=level, id=id) == "Accepted"
        box.plug(ideal_car(), 1)
        box.plug(ideal_car(), 2)
        await sleep(1)
        assert [box.offer_a(1), box.offer_a(2)] == [8, 8]
        await come_back_alone(box)
        assert [box.offer_a(1), box.offer_a(2)] == offers_a


async def test_a_cleared_profile_does_not_come_back_from_the_flash():
    async with wallbox_on_central("1.6") as (box, central):
        await central.limit(8)
        await central.limit(20, "Max", connector=0, id=2)
        await central.call("ClearChargingProfile", id=1)
        await come_back_alone(box)
        assert [profile.id for profile in box.profiles] == [2]
