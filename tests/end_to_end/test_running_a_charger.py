"""An operator's day with a virtual wallbox that waits for a remote start, and has two plugs in 2.0.1."""

import asyncio

import pytest

from simulators.devices.vehicle import CAR_MODELS, Car
from tests.harness import live_gateway, until
from tests.sites import make_site

FAULTS = {"CP1": {"waits_for_remote_start": True, "two_plugs": True}}


@pytest.mark.parametrize("protocol", ["1.6", "2.0.1"])
async def test_starting_stopping_reserving_and_hearing_of_trouble(tmp_path, protocol):
    site = make_site(16, [{"auto_start": True}], authorization={"mode": "list"})
    async with live_gateway(site, tmp_path) as live, live.wallboxes({"CP1": protocol}, FAULTS) as virtual:
        box = virtual.boxes["CP1"]
        box.plug(Car(CAR_MODELS["3x16"], 20), id_tag=None)
        await until(lambda: box.offer_a() == 16, within_s=15)
        if protocol == "2.0.1":
            report = (await live.command("charging-profiles")).json()["details"]
            limits = {p["purpose"]: p["schedules"][0]["periods"][0]["limit"] for p in report["profiles"]}
            assert (limits, report["complete"]) == ({"TxDefaultProfile": 6, "TxProfile": 16}, True)
        await live.command("remote-stop"), await asyncio.sleep(60)
        assert (box.offer_a(), (await live.command("unlock")).json()["status"]) == (0, "Unlocked")
        box.unplug(), await asyncio.sleep(1)

        assert (await live.command("reserve", id_tag="GUEST")).json()["status"] == "Accepted"
        box.plug(Car(CAR_MODELS["3x16"], 20), id_tag=None), await asyncio.sleep(10)
        await live.command("remote-start", id_tag="GUEST")
        await until(lambda: box.offer_a() == 16, within_s=15)
        assert [session["id_tag"] for session in await live.sessions()] == ["GUEST", "AUTOSTART"]
        assert (await live.connector())["reserved_until"] is None

        box.report_fault("GroundFailure"), box.report_fault("InternalError", 0)
        box.report_security_event("TamperDetectionActivated"), await asyncio.sleep(2)
        faults = {("charger-fault", "CP1/1"), ("charger-fault", "CP1")}
        assert await live.alerts() == {*faults, ("security-event", "CP1")}
        box.clear_fault(), box.clear_fault(0), await asyncio.sleep(2)
        assert (await live.alerts(), box.protocol_errors) == ({("security-event", "CP1")}, [])
