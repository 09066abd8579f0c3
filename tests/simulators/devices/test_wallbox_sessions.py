from asyncio import sleep
from datetime import datetime

import pytest

from simulators.devices.vehicle import Car, CarModel
from simulators.devices.wallbox import Faults, FinishedSession, outbox
from tests.simulators.devices.central_system import both_protocols, ideal_car, wallbox_on_central


async def charge_until_full_and_leave(box, central):
    central.calls.clear()
    box.plug(ideal_car(energy_kwh=0.5), id_tag="ANNA")
    await sleep(100)
    box.unplug()
    await sleep(1)
    assert box.finished_sessions == [FinishedSession(1, "ANNA", 0, 500)]
    assert box.protocol_errors == []


async def test_a_whole_session_in_ocpp_16():
    async with wallbox_on_central("1.6") as (box, central):
        await charge_until_full_and_leave(box, central)
    assert [payload.get("status", action) for _, action, payload in central.calls] == [
        *("Preparing", "Authorize", "StartTransaction", "Charging", "MeterValues"),
        *("SuspendedEV", "StopTransaction", "Available"),
    ]
    [stop] = central.received("StopTransaction")
    assert (stop["transactionId"], stop["meterStop"], stop["reason"]) == (101, 500, "EVDisconnected")


async def test_a_whole_session_in_ocpp_201():
    async with wallbox_on_central("2.0.1") as (box, central):
        await charge_until_full_and_leave(box, central)
    events = central.received("TransactionEvent")
    assert [s["connectorStatus"] for s in central.received("StatusNotification")] == ["Occupied", "Available"]
    assert [(e["seqNo"], e["eventType"], e["transactionInfo"].get("chargingState")) for e in events] == [
        (0, "Started", "Charging"),
        (1, "Updated", None),
        (2, "Updated", "SuspendedEV"),
        (3, "Ended", "Idle"),
    ]
    assert ["evse" in e for e in events] == [True, False, False, False]
    assert events[0]["cableMaxCurrent"] == 32
    assert [e["meterValue"][0]["sampledValue"][0]["value"] for e in (events[0], events[-1])] == [0, 500]


@both_protocols
async def test_true_currents_are_in_grid_phases_and_readings_on_the_own_terminals(protocol):
    async with wallbox_on_central(protocol, phases=(1, 2, 0), cable_a=13) as (box, central):
        box.plug(ideal_car(phases=1))
        await sleep(2)
        assert await central.sample("Current.Import, Power.Active.Import", 5) == ["Accepted"] * 2
        await sleep(14)
        assert box.current_a() == (0, 13, 0)
    samples = central.periodic_samples()
    assert len(samples) == 3
    readings = [(s.get("phase"), float(s["value"])) for s in samples[0]["sampledValue"]]
    assert readings == [("L1", 13), ("L2", 0), ("L3", 0), (None, 2990)]


@both_protocols
async def test_a_refused_tag_gets_no_current(protocol):
    async with wallbox_on_central(protocol) as (box, central):
        central.refused_tags.add("EVE")
        box.plug(ideal_car(), id_tag="EVE")
        await sleep(100)
        assert (box.meter_wh(), box.status(), central.transaction_id) == (0, "Preparing", None)


@both_protocols
async def test_a_tag_let_in_offline_is_cut_off_when_refused_later(protocol):
    async with wallbox_on_central(protocol) as (box, central):
        central.refused_tags.add("EVE")
        box.faults.offline = True
        box.plug(ideal_car(), id_tag="EVE")
        await sleep(10)
        assert box.current_a() == (32, 32, 32)
        box.faults.offline = False
        await sleep(10)
        assert (box.current_a(), box.status()) == ((0, 0, 0), "Finishing")


async def test_a_car_changed_between_looks_keeps_its_past():
    async with wallbox_on_central("1.6") as (box, central):
        car = ideal_car(phases=1, max_a=10)
        box.plug(car)
        await sleep(36)
        car.max_a = 0
        await sleep(10)
        assert central.received("StatusNotification")[-1]["status"] == "SuspendedEV"
        assert car.delivered_wh == pytest.approx(23) == box.meter_wh()


@pytest.mark.parametrize(("wakes_cars", "drawn_a"), [(False, 0), (True, 16)])
async def test_only_a_wallbox_that_interrupts_the_pilot_wakes_a_sleeping_car(wakes_cars, drawn_a):
    async with wallbox_on_central("1.6", wakes_cars=wakes_cars) as (box, central):
        await central.limit({0: 0, 150: 16})
        box.plug(Car(CarModel(1, 16, sleeps_after_s=120), 10))
        await sleep(200)
        assert box.current_a()[0] == drawn_a


@both_protocols
@pytest.mark.parametrize("fault", ["offline", "silent"])
async def test_a_session_out_of_touch_is_replayed_in_order_with_its_own_times(protocol, fault):
    async with wallbox_on_central(protocol) as (box, central):
        central.calls.clear()
        setattr(box.faults, fault, True)
        box.plug(ideal_car())
        await sleep(130)
        box.unplug()
        await sleep(500)
        assert central.calls == []
        setattr(box.faults, fault, False)
        await sleep(6)
    replay = [payload for _, action, payload in central.calls if action != "StatusNotification"]
    times = [datetime.fromisoformat(p.get("timestamp") or p["meterValue"][0]["timestamp"]) for p in replay]
    assert [round((time - central.clock.start).total_seconds()) for time in times] == [0, 60, 120, 130]
    if protocol == "1.6":
        assert [p.get("transactionId") for p in replay] == [None, 101, 101, 101]
    else:
        assert [(p["seqNo"], p["offline"]) for p in replay] == [(n, True) for n in range(4)]
    assert central.connections == (2 if fault == "offline" else 1)
    assert central.actions()[-1] == "StatusNotification"


async def test_a_long_outage_costs_the_oldest_samples_but_not_start_or_stop(monkeypatch):
    monkeypatch.setattr(outbox, "MAX_MESSAGES", 10)
    async with wallbox_on_central("2.0.1") as (box, central):
        box.faults.offline = True
        box.plug(ideal_car())
        await sleep(1830)
        box.unplug()
        box.faults.offline = False
        await sleep(6)
    assert [e["seqNo"] for e in central.received("TransactionEvent")] == [0, *range(24, 32)]


async def test_a_start_is_repeated_unchanged_after_silence_and_after_an_error():
    async with wallbox_on_central("1.6") as (box, central):
        central.ignores_left["StartTransaction"] = central.errors_left["StartTransaction"] = 1
        box.plug(ideal_car())
        await sleep(61)
    first, *repeats = central.received("StartTransaction")
    assert (central.times_s("StartTransaction"), repeats) == ([0, 30, 40], [first, first])
    assert central.received("MeterValues")[0]["transactionId"] == 101


async def test_a_start_that_keeps_failing_is_given_up_so_that_the_rest_gets_through():
    async with wallbox_on_central("1.6") as (box, central):
        central.errors_left["StartTransaction"] = 99
        box.plug(ideal_car())
        await sleep(10)
        box.unplug()
        await sleep(200)
    assert len(central.received("StartTransaction")) == len(box.protocol_errors) == 5
    assert central.received("StopTransaction")[0]["transactionId"] == -1


@both_protocols
@pytest.mark.parametrize("car_comes_first", [True, False])
async def test_remote_start_and_stop(protocol, car_comes_first):
    async with wallbox_on_central(protocol) as (box, central):
        if car_comes_first:
            box.plug(ideal_car(), id_tag=None)
        profile = central.profile(9, "TxProfile", kind="Relative")
        if protocol == "1.6":
            await central.call("RemoteStartTransaction", id_tag="APP", charging_profile=profile)
        else:
            token = {"id_token": "APP", "type": "Central"}
            await central.call(
                "RequestStartTransaction", id_token=token, remote_start_id=4, charging_profile=profile
            )
        if not car_comes_first:
            box.plug(ideal_car(), id_tag=None)
        await sleep(5)
        assert box.current_a() == (9, 9, 9)
        stop = "RemoteStopTransaction" if protocol == "1.6" else "RequestStopTransaction"
        answers = [(await central.call(stop, transaction_id=central.transaction_id)).status for _ in range(2)]
        assert answers == ["Accepted", "Rejected"]
        assert (box.current_a(), box.finished_sessions[0].id_tag) == ((0, 0, 0), "APP")


async def test_mistakes_in_plugging_are_named():
    async with wallbox_on_central("1.6", connectors=2) as (box, _):
        box.plug(car := ideal_car())
        for arguments, reason in [
            ((ideal_car(), 1), "taken"),
            ((ideal_car(), 3), "no connector 3"),
            ((car, 2), "already plugged in"),
            ((ideal_car(), 2, "X" * 21), "at most 20"),
        ]:
            with pytest.raises(ValueError, match=reason):
                box.plug(*arguments)


@both_protocols
async def test_a_session_whose_start_was_lost_reports_and_obeys(protocol):
    async with wallbox_on_central(protocol, faults=Faults(loses_start_messages=True)) as (box, central):
        box.plug(ideal_car())
        await sleep(61)
        transaction_id = central.transaction_id or central.received("MeterValues")[0]["transactionId"]
        assert await central.limit(10, "TxProfile", transaction_id=transaction_id) == "Accepted"
        assert (central.starts(), box.offer_a()) == ([], 10)


@both_protocols
async def test_a_wallbox_can_wait_for_a_remote_start_whatever_the_tag(protocol):
    async with wallbox_on_central(protocol, faults=Faults(waits_for_remote_start=True)) as (box, central):
        box.plug(ideal_car(), id_tag="ANNA")
        await sleep(100)
        assert (box.status(), central.received("Authorize")) == ("Preparing", [])
        assert (await central.start_remotely(), box.offer_a()) == ("Accepted", 32)
