"""Trouble at a charger reaches the operator, and is on record afterwards."""

import asyncio
from datetime import timedelta

import pytest

from gateway.store import alerts, security_events
from simulators.virtual_time import DEFAULT_START, VirtualClock
from tests.harness import live_gateway, one_charger
from tests.raw_charger import BOOTS
from tests.sites import make_site

V16, V201 = "ocpp1.6", "ocpp2.0.1"
both_versions = pytest.mark.parametrize("protocol", [V16, V201])


async def standing(live, kind):
    """The messages by subject, once a cycle has run."""
    await asyncio.sleep(1)
    return {a["subject"]: a["message"] for a in (await live.get("status"))["alerts"] if a["kind"] == kind}


async def notify(charger, component, variable, value, **fields):
    event = {"trigger": "Delta", "component": component, "variable": {"name": variable}, "actualValue": value}
    await charger.call("NotifyEvent", {"seqNo": 0, "eventData": [event | fields]})


def later(minutes):
    return VirtualClock(DEFAULT_START + timedelta(minutes=minutes))


@both_versions
@pytest.mark.parametrize(("number", "subject"), [(0, "CP1"), (1, "CP1/1")])
async def test_a_fault_alerts_until_it_ends_and_is_one_record_across_a_restart(
    tmp_path, protocol, number, subject
):
    async with one_charger(tmp_path, protocol) as (live, charger):
        await charger.status("Faulted", number)
        assert list(await standing(live, "charger-fault")) == [subject]
    async with (
        live_gateway(make_site(16, 1), tmp_path, later(60)) as live,
        live.charger(protocol=protocol, boot=False) as charger,
    ):
        assert list(await standing(live, "charger-fault")) == [subject]
        await charger.status("Available", number)
        assert not await standing(live, "charger-fault")
        [stored] = (await live.get("alerts", kind="charger-fault", subject="CP1"))["alerts"]
    assert (stored["started"][11:16], stored["ended"][11:16]) == ("08:00", "09:00")


async def test_an_error_of_the_hardware_alerts_under_any_status_and_a_remark_does_not(tmp_path):
    async with one_charger(tmp_path) as (live, charger):
        await charger.status("Available", errorCode="WeakSignal")
        assert not await standing(live, "charger-fault")
        await charger.status("Available", errorCode="GroundFailure", vendorErrorCode="E17")
        assert await standing(live, "charger-fault") == {
            "CP1/1": "CP1/1 reports a fault: GroundFailure, E17."
        }


async def test_each_event_stands_until_it_is_cleared_or_a_restart_does_not_repeat_it(tmp_path):
    rcd, sensor = {"name": "RCD", "evse": {"id": 1}}, {"name": "TemperatureSensor"}
    async with one_charger(tmp_path, V201) as (live, charger):
        await notify(charger, sensor, "Temperature", "30", trigger="Periodic")
        assert not await standing(live, "charger-fault")
        await notify(charger, rcd, "Tripped", "true", techCode="F3")
        await notify(charger, sensor, "Temperature", "91", trigger="Alerting")
        found = await standing(live, "charger-fault")
        assert "RCD@1.Tripped is true, F3" in found["CP1/1"] and "Temperature is 91" in found["CP1"]
        await notify(charger, rcd, "Tripped", "false")
        await notify(charger, sensor, "Temperature", "60", trigger="Alerting", cleared=True)
        assert not await standing(live, "charger-fault")
        await notify(charger, rcd, "Problem", "true"), await notify(charger, sensor, "Problem", "true")
        await charger.call("BootNotification", BOOTS["2.0.1"])
        await notify(charger, sensor, "Problem", "true")
        await asyncio.sleep(45)
        assert list(await standing(live, "charger-fault")) == ["CP1"]


async def test_a_charger_without_a_car_is_missed_after_five_minutes(tmp_path):
    async with live_gateway(make_site(32, 3), tmp_path) as live:
        async with live.charger("CP1"), live.charger("CP2") as with_car:
            await with_car.start()
            await asyncio.sleep(100)
        await asyncio.sleep(180)
        assert set(await standing(live, "offline")) == {"CP2/1"}
        await asyncio.sleep(40)
        assert set(await standing(live, "offline")) == {"CP2/1", "CP3"}
        await asyncio.sleep(100)
        assert set(await standing(live, "offline")) == {"CP1", "CP2/1", "CP3"}
    async with live_gateway(make_site(32, 3), tmp_path, later(60)) as live, live.charger("CP1"):
        restarted = live.clock.utc_now().strftime("%Y-%m-%dT%H:%M:%SZ")
        await asyncio.sleep(320)
        ends = {a["subject"]: a["ended"] for a in (await live.get("alerts", kind="offline"))["alerts"]}
        assert ends == {"CP1": restarted, "CP2/1": None, "CP3": None}
        assert len((await live.get("alerts", subject="CP3"))["alerts"]) == 1


async def test_only_alerts_that_have_ended_make_way_for_new_ones(tmp_path, monkeypatch):
    monkeypatch.setattr(alerts, "MOST_KEPT", 3)
    async with one_charger(tmp_path) as (live, charger):
        for number, status in [(0, "Faulted"), *[(1, "Faulted"), (1, "Available")] * 6]:
            await charger.status(status, number)
            await asyncio.sleep(1)
        assert [a["subject"] for a in (await live.get("alerts"))["alerts"]] == [*["CP1/1"] * 3, "CP1"]


@both_versions
async def test_security_events_are_all_kept_and_alert_until_acknowledged(tmp_path, protocol, monkeypatch):
    monkeypatch.setattr(security_events, "MOST_OF_A_TYPE", 3)
    async with one_charger(tmp_path, protocol) as (live, charger):
        await charger.call("SecurityEventNotification", {"type": "StartupOfTheDevice"})
        assert not await standing(live, "security-event")
        await charger.call(
            "SecurityEventNotification", {"type": "TamperDetectionActivated", "techInfo": "<lid>"}
        )
        for _ in range(10):
            await charger.call("SecurityEventNotification", {"type": "SettingSystemTime"})
    async with live_gateway(make_site(16, 1), tmp_path) as live:
        assert [e["type"] for e in (await live.get("security-events", charger="CP1"))["events"]] == [
            *["SettingSystemTime"] * 3,
            "TamperDetectionActivated",
            "StartupOfTheDevice",
        ]
        assert "TamperDetectionActivated" in (await standing(live, "security-event"))["CP1"]
        assert "&lt;lid&gt;" in (await live.api.get("/chargers/CP1")).text
        await live.api.post("/api/v1/chargers/CP1/security-events/acknowledge")
        assert not await standing(live, "security-event")


async def test_two_plugs_make_one_status_and_the_one_in_use_is_unlocked(tmp_path):
    async with one_charger(tmp_path, V201) as (live, charger):
        await charger.status("Available", connectorId=2)
        await charger.status("Faulted", connectorId=1)
        assert (await live.connector())["status"] == "Available"
        assert "plug 1" in (await standing(live, "charger-fault"))["CP1/1"]
        await charger.status("Occupied", connectorId=2)
        await charger.status("Unavailable", connectorId=1)
        assert (await live.connector())["status"] == "Preparing"
        await charger.start(evse={"id": 1, "connectorId": 2})
        for status in ("Faulted", "Occupied", "Available"):
            await charger.status(status, connectorId=1)
        await asyncio.sleep(120)
        assert (await live.connector())["status"] == "Charging"
    async with one_charger(tmp_path, V201) as (live, charger):
        await live.command("unlock"), await live.command("unlock", plug=1)
        assert [call["connectorId"] for call in charger.received("UnlockConnector")] == [2, 1]
        assert {"id": 1, "connectorId": 2} in [
            call.get("evse") for call in charger.received("TriggerMessage")
        ]
