from asyncio import sleep

import pytest
from ocpp.exceptions import OCPPError

from simulators.devices.wallbox import Faults
from tests.simulators.devices.central_system import both_protocols, ideal_car, wallbox_on_central


@both_protocols
@pytest.mark.parametrize("connector", [0, 1])
async def test_a_fault_stops_the_current_and_is_reported_until_it_is_cleared(protocol, connector):
    async with wallbox_on_central(protocol) as (box, central):
        box.plug(ideal_car())
        await sleep(5)
        box.report_fault("GroundFailure", connector)
        await sleep(5)
        assert (box.current_a(), central.statuses().count("Faulted")) == ((0, 0, 0), 1)
        box.clear_fault(connector)
        await sleep(5)
        assert (box.current_a(), box.protocol_errors) == ((32, 32, 32), [])
    if protocol == "1.6":
        own = [s for s in central.received("StatusNotification") if s["connectorId"] == connector]
        assert [status["errorCode"] for status in own[-2:]] == ["GroundFailure", "NoError"]
    else:
        events = [call["eventData"][0] for call in central.received("NotifyEvent")]
        assert [(e["techCode"], e["cleared"]) for e in events] == [
            ("GroundFailure", c) for c in (False, True)
        ]
        assert events[0]["component"]["name"] == ("Connector" if connector else "ChargingStation")


async def test_a_car_waits_at_a_connector_with_a_fault_of_the_makers_own():
    async with wallbox_on_central("1.6") as (box, central):
        box.report_fault("E42")
        box.plug(ideal_car())
        await sleep(5)
        status = central.received("StatusNotification")[-1]
        assert (status["errorCode"], status["vendorErrorCode"], central.starts()) == ("OtherError", "E42", [])
        box.clear_fault()
        await sleep(1)
        assert box.offer_a() == 32


@both_protocols
async def test_a_security_event_waits_for_the_link(protocol):
    async with wallbox_on_central(protocol) as (box, central):
        box.faults.offline = True
        box.report_security_event("TamperDetectionActivated")
        await sleep(10)
        box.faults.offline = False
        await sleep(6)
    assert [e["type"] for e in central.received("SecurityEventNotification")] == ["TamperDetectionActivated"]


@both_protocols
async def test_data_is_echoed_only_for_its_own_vendor_and_message(protocol):
    async with wallbox_on_central(protocol) as (_, central):
        replies = [
            await central.call("DataTransfer", vendor_id=vendor, message_id=message, data="hello")
            for vendor, message in [("Ampgate", "Echo"), ("Ampgate", "Dance"), ("Other", "Echo")]
        ]
    assert [reply.data or reply.status for reply in replies] == [
        "hello",
        "UnknownMessageId",
        "UnknownVendorId",
    ]


async def test_profiles_are_reported_by_evse_as_they_were_sent():
    async with wallbox_on_central("2.0.1", connectors=2) as (_, central):

        async def reported(**criteria):
            central.calls.clear()
            reply = await central.call("GetChargingProfiles", request_id=5, charging_profile=criteria)
            reports = central.received("ReportChargingProfiles")
            return reply.status, [(report["evseId"], report["tbc"]) for report in reports]

        await central.limit(6, connector=1, id=1)
        await central.limit(8.1, connector=2, id=2, level=1)
        assert await reported(charging_limit_source=["EMS"]) == ("NoProfiles", [])
        assert await reported(charging_limit_source=["CSO"]) == ("Accepted", [(1, True), (2, False)])
        assert await reported(stack_level=1) == ("Accepted", [(2, False)])
        [schedule] = central.received("ReportChargingProfiles")[0]["chargingProfile"][0]["chargingSchedule"]
        assert schedule["chargingSchedulePeriod"] == [{"startPeriod": 0, "limit": 8.1}]


async def test_a_transactions_status_tells_whether_it_runs_and_has_messages_queued():
    async with wallbox_on_central("2.0.1") as (box, central):

        async def status():
            reply = await central.call("GetTransactionStatus", transaction_id=central.transaction_id)
            return reply.ongoing_indicator, reply.messages_in_queue

        box.plug(ideal_car())
        await sleep(1)
        assert await status() == (True, False)
        central.errors_left["TransactionEvent"] = 1
        box.unplug()
        await sleep(1)
        assert await status() == (False, True)
        await sleep(15)
        assert await status() == (False, False)


async def test_the_most_keys_are_stated_and_more_are_refused():
    async with wallbox_on_central("1.6", faults=Faults(most_keys_per_message=2)) as (_, central):
        keys = ["GetConfigurationMaxKeys", "HeartbeatInterval"]
        assert (await central.call("GetConfiguration", key=keys)).configuration_key[0]["value"] == "2"
        with pytest.raises(OCPPError, match="OccurenceConstraint"):
            await central.call("GetConfiguration", key=[*keys, "NumberOfConnectors"])


async def test_the_most_variables_are_stated_and_more_are_refused():
    variable = {"name": "ItemsPerMessage", "instance": "SetVariables"}
    item = {"component": {"name": "DeviceDataCtrlr"}, "variable": variable}
    async with wallbox_on_central("2.0.1", faults=Faults(most_keys_per_message=2)) as (_, central):
        reply = await central.call("GetVariables", get_variable_data=[item] * 2)
        assert reply.get_variable_result[0]["attribute_value"] == "2"
        with pytest.raises(OCPPError, match="OccurrenceConstraint"):
            await central.call("GetVariables", get_variable_data=[item] * 3)
        with pytest.raises(OCPPError, match="OccurrenceConstraint"):
            await central.call("SetVariables", set_variable_data=[{**item, "attribute_value": "9"}] * 3)
