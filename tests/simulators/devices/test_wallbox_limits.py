from asyncio import create_task, sleep

import pytest

from simulators.devices.wallbox import Faults
from tests.simulators.devices.central_system import both_protocols, ideal_car, wallbox_on_central


async def offers_a(box, *waits_s):
    offers = []
    for wait_s in waits_s:
        await sleep(wait_s)
        offers.append(box.offer_a())
    return offers


@both_protocols
async def test_a_lease_runs_out_on_time_even_offline(protocol):
    async with wallbox_on_central(protocol) as (box, central):
        await central.limit(6)
        box.plug(ideal_car())
        assert await offers_a(box, 1) == [6]
        assert await central.limit(16.1, "TxProfile", id=2, duration_s=100) == "Accepted"
        box.faults.offline = True
        assert await offers_a(box, 99.9, 0.2) == [16.1, 6]
        await sleep(1)
        assert (box.current_a(), box.profile_writes, box.protocol_errors) == ((6, 6, 6), 2, [])


@both_protocols
async def test_below_six_amps_the_transaction_runs_without_an_offer(protocol):
    async with wallbox_on_central(protocol) as (box, central):
        await central.limit(5.9, connector=0)
        box.plug(ideal_car())
        await sleep(10)
        assert (box.status(), box.meter_wh()) == ("SuspendedEVSE", 0)
        assert central.transaction_id is not None


@both_protocols
async def test_a_tx_profile_needs_its_transaction_and_ends_with_it(protocol):
    wrong_id = 7 if protocol == "1.6" else "7"
    async with wallbox_on_central(protocol) as (box, central):
        assert await central.limit(10, "TxProfile", transaction_id=wrong_id) == "Rejected"
        box.plug(ideal_car())
        await sleep(1)
        assert await central.limit(10, "TxProfile", transaction_id=wrong_id) == "Rejected"
        assert await central.limit(10, "TxProfile") == "Accepted"
        box.unplug()
        box.plug(ideal_car())
        assert await offers_a(box, 1) == [32]


async def test_a_profile_right_behind_the_start_reply_finds_its_transaction():
    async with wallbox_on_central("1.6") as (box, central):
        limits = []
        central.peer.route_map["StartTransaction"]["_after_action"] = lambda **_: limits.append(
            create_task(central.limit(10, "TxProfile"))
        )
        box.plug(ideal_car())
        await sleep(1)
        assert await limits[0] == "Accepted"


@both_protocols
async def test_a_relative_profile_counts_from_the_start_of_the_transaction(protocol):
    async with wallbox_on_central(protocol) as (box, central):
        await central.limit({0: 8, 50: 12}, kind="Relative")
        await sleep(200)
        box.plug(ideal_car())
        assert await offers_a(box, 49, 2) == [8, 12]


@both_protocols
async def test_validity_bounds_a_recurring_profile(protocol):
    async with wallbox_on_central(protocol) as (box, central):
        await central.sample("", 0)
        await central.configure("WebSocketPingInterval", "OCPPCommCtrlr.WebSocketPingInterval", "0")
        box.plug(ideal_car(energy_kwh=0))
        validity = {"valid_from": central.timestamp(10), "valid_to": central.timestamp(86_420)}
        await central.limit(8, kind="Recurring", recurrency_kind="Daily", duration_s=50, **validity)
        box.faults.offline = True
        assert await offers_a(box, 5, 10, 40, 86_350, 20) == [32, 8, 32, 8, 32]


@both_protocols
@pytest.mark.parametrize(("phases", "limit_w"), [((0, 1, 2), 6900), ((1,), 2300)])
async def test_watts_are_spread_over_the_wired_phases(protocol, phases, limit_w):
    async with wallbox_on_central(protocol, phases=phases) as (box, central):
        await central.limit(limit_w, unit="W")
        box.plug(ideal_car())
        await sleep(2)
        assert box.current_a() == tuple(10 if phase in phases else 0 for phase in range(3))


@both_protocols
async def test_connectors_share_the_station_maximum_until_it_is_cleared(protocol):
    async with wallbox_on_central(protocol, connectors=2) as (box, central):
        await central.limit(20, "Max", connector=0, id=5)
        box.plug(ideal_car(), 1)
        assert await offers_a(box, 1) == [20]
        box.plug(ideal_car(), 2)
        await sleep(2)
        assert (box.current_a(2), box.current_a()) == ((10, 10, 10), (20, 20, 20))
        by_id = {"id" if protocol == "1.6" else "charging_profile_id": 5}
        answers = [(await central.call("ClearChargingProfile", **by_id)).status for _ in range(2)]
        assert (answers, box.offer_a()) == (["Accepted", "Unknown"], 32)


@both_protocols
async def test_the_composite_schedule_merges_all_profiles(protocol):
    async with wallbox_on_central(protocol) as (box, central):
        box.plug(ideal_car())
        await sleep(1)
        await central.limit(6)
        await central.limit({0: 25, 30: 8.1}, "TxProfile", id=2, duration_s=100)
        await central.limit(20, "Max", connector=0, id=3)
        where = {"connector_id" if protocol == "1.6" else "evse_id": 1}
        reply = await central.call("GetCompositeSchedule", duration=600, **where)
    periods = (reply.charging_schedule if protocol == "1.6" else reply.schedule)["charging_schedule_period"]
    assert [(p["start_period"], float(p["limit"])) for p in periods] == [(0, 20), (30, 8.1), (100, 6)]


@both_protocols
async def test_a_wallbox_can_reject_profiles_or_accept_and_ignore_them(protocol):
    async with wallbox_on_central(protocol, faults=Faults(rejects_profiles=True)) as (box, central):
        box.plug(ideal_car())
        assert await central.limit(10) == "Rejected"
        box.faults.rejects_profiles, box.faults.ignores_limits = False, True
        assert (await central.limit(10), box.offer_a()) == ("Accepted", 32)
        box.faults.ignores_limits = False
        assert box.offer_a() == 10


async def test_a_slow_wallbox_applies_a_profile_late_but_keeps_reporting():
    async with wallbox_on_central("1.6", faults=Faults(reply_delay_s=20)) as (box, central):
        await central.sample("Current.Import", 5)
        box.plug(ideal_car())
        answer = create_task(central.limit(10))
        assert (await offers_a(box, 19), answer.done(), len(central.periodic_samples())) == ([32], False, 3)
        assert (await offers_a(box, 2), answer.result()) == ([10], "Accepted")


async def test_a_silent_wallbox_loses_what_it_is_sent():
    async with wallbox_on_central("1.6") as (box, central):
        box.faults.silent = True
        with pytest.raises(TimeoutError):
            await central.limit(10)
        box.faults.silent = False
        await sleep(10)
        assert (box.profiles, central.connections) == ([], 1)


@both_protocols
@pytest.mark.parametrize(
    ("fault", "answers", "offer_a"),
    [
        ("refuses_connector_0", ["Rejected", "Accepted"], 8),
        ("refuses_default_profiles", ["Rejected", "Rejected"], 32),
        ("ignores_default_profiles", ["Accepted", "Accepted"], 32),
    ],
)
async def test_default_profiles_can_be_refused_or_ignored(protocol, fault, answers, offer_a):
    async with wallbox_on_central(protocol, faults=Faults(**{fault: True})) as (box, central):
        box.plug(ideal_car())
        assert [await central.limit(8, connector=number, id=number) for number in (0, 1)] == answers
        assert box.offer_a() == offer_a
        assert (await central.limit(10, "TxProfile", id=2), box.offer_a()) == ("Accepted", 10)


@both_protocols
async def test_a_wallbox_can_end_limits_by_duration_alone(protocol):
    async with wallbox_on_central(protocol, faults=Faults(ignores_valid_to=True)) as (box, central):
        box.plug(ideal_car())
        await central.limit(10, valid_to=central.timestamp(20), duration_s=50)
        assert await offers_a(box, 40, 20) == [10, 32]


@both_protocols
async def test_setting_the_clock_moves_the_absolute_profiles_that_are_held(protocol):
    async with wallbox_on_central(protocol) as (box, central):
        box.plug(ideal_car())
        await central.limit(6, kind="Relative")
        await central.limit(16, "TxProfile", id=2, duration_s=100)
        box.faults.clock_offset_s = -50
        assert await offers_a(box, 0, 60, 80) == [6, 16, 16]
        box.faults.clock_offset_s = 0
        assert box.offer_a() == 6


@both_protocols
async def test_a_composite_schedule_across_a_valid_to_can_hang_it_until_a_power_cut(protocol):
    where = {"connector_id" if protocol == "1.6" else "evse_id": 1}
    async with wallbox_on_central(protocol, faults=Faults(hangs_on_composite_schedule=True)) as (
        box,
        central,
    ):
        box.plug(ideal_car())
        await central.limit(6)
        await central.limit(26, "TxProfile", id=2, valid_to=central.timestamp(100))
        assert (await central.call("GetCompositeSchedule", duration=90, **where)).status == "Accepted"
        central.calls.clear()
        with pytest.raises(TimeoutError):
            await central.call("GetCompositeSchedule", duration=110, **where)
        assert (await offers_a(box, 400), central.calls) == ([26], [])
        box.cut_power()
        box.restore_power()
        assert (await offers_a(box, 10), central.actions()[0]) == ([6], "BootNotification")


@both_protocols
async def test_a_wallbox_can_need_a_remote_stop_to_pause(protocol):
    async with wallbox_on_central(protocol, faults=Faults(needs_stop_to_pause=True)) as (box, central):
        box.plug(ideal_car())
        assert (await central.limit(0), box.offer_a()) == ("Accepted", 6)
        assert (await central.stop_remotely(), box.offer_a()) == ("Accepted", 0)
        assert (await central.start_remotely(), box.offer_a()) == ("Accepted", 6)
