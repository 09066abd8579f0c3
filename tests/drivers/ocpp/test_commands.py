"""The operator's commands. The charger holds every call that it gets to the official schemas."""

import asyncio

import pytest

from gateway.ports.charger_commands import OPERATIONS
from simulators.devices.vehicle import CAR_MODELS, Car
from tests.harness import live_gateway, one_charger
from tests.raw_charger import SILENCE
from tests.sites import make_site

pytestmark = pytest.mark.parametrize("protocol", ["ocpp1.6", "ocpp2.0.1"])
URL = "https://user:hunter2@files.example/fw?token=hunter2"
COMMANDS = {
    "remote-start": ({}, "RemoteStartTransaction", "RequestStartTransaction"),
    "remote-stop": ({}, "RemoteStopTransaction", "RequestStopTransaction"),
    "reset": ({"hard": True}, "Reset", "Reset"),
    "unlock": ({}, "UnlockConnector", "UnlockConnector"),
    "availability": ({"available": False}, "ChangeAvailability", "ChangeAvailability"),
    "get-configuration": ({"keys": ["A@1.B.C"]}, "GetConfiguration", "GetVariables"),
    "change-configuration": ({"key": "A.B", "value": "1"}, "ChangeConfiguration", "SetVariables"),
    "trigger": ({"message": "DiagnosticsStatusNotification"}, "TriggerMessage", "TriggerMessage"),
    "composite-schedule": ({"unit": "A"}, "GetCompositeSchedule", "GetCompositeSchedule"),
    "send-local-list": ({}, "SendLocalList", "SendLocalList"),
    "local-list-version": ({}, "GetLocalListVersion", "GetLocalListVersion"),
    "update-firmware": ({"url": URL}, "UpdateFirmware", "UpdateFirmware"),
    "diagnostics": ({"url": URL}, "GetDiagnostics", "GetLog"),
    "clear-cache": ({}, "ClearCache", "ClearCache"),
    "data-transfer": ({"vendor_id": "v", "data": {"a": [1]}}, "DataTransfer", "DataTransfer"),
    "reserve": ({"id_tag": "A"}, "ReserveNow", "ReserveNow"),
    "cancel-reservation": ({}, "CancelReservation", "CancelReservation"),
    "charging-profiles": ({}, None, "GetChargingProfiles"),
    "renew-certificate": ({}, None, None),  # without security profile 3
}


async def test_every_command_reaches_the_charger_in_its_own_version(tmp_path, protocol):
    answers = {"SetVariables": {"setVariableResult": [{"attributeStatus": "Accepted"}]}}
    async with one_charger(tmp_path, protocol, answers=answers) as (live, charger):
        await charger.start()
        await asyncio.sleep(1)
        for kind in OPERATIONS:
            body, *actions = COMMANDS[kind.name]
            charger.calls.clear()
            response, action = await live.command(kind.name, **body), actions[protocol == "ocpp2.0.1"]
            if action:
                assert response.json()["status"] == "Accepted" and charger.received(action)
            else:
                assert response.status_code == 409
        await charger.call("FirmwareStatusNotification", {"status": "Installing"})
        assert (await live.charger_status())["progress"] == {"firmware": "Installing"}
        assert "hunter2" not in (await live.api.get("/api/v1/chargers/CP1/log")).text


async def test_each_way_to_fail_has_its_status_code(tmp_path, protocol):
    answers = {"Reset": "NotSupported", "UnlockConnector": SILENCE}
    async with live_gateway(make_site(), tmp_path) as live, live.charger(protocol=protocol, answers=answers):
        responses = [
            await live.command("reset"),
            await live.command("unlock"),
            await live.command("remote-stop"),
            await live.command("reset", "CP2"),
            await live.command("unlock", connector=2),
            await live.command("update-firmware", url="file:///etc/passwd"),
        ]
    assert [response.status_code for response in responses] == [502, 504, 409, 409, 404, 422]


async def test_a_virtual_wallbox_is_started_read_and_stopped_from_the_api(tmp_path, protocol):

    site = make_site(16, 1, authorization={"mode": "list"})
    async with live_gateway(site, tmp_path) as live, live.wallboxes({"CP1": protocol[4:]}) as virtual:
        box = virtual.boxes["CP1"]
        box.plug(Car(CAR_MODELS["3x16"], 20), id_tag=None)
        await live.command("remote-start")
        await asyncio.sleep(5)
        schedule = (await live.command("composite-schedule")).json()["details"]
        assert [period["limit"] for period in schedule["periods"]] == [16, 6]
        assert "10" in (await live.command("get-configuration")).json()["details"]["values"].values()
        await live.command("remote-stop")
        await asyncio.sleep(1)
        assert [(s["id_tag"], s["end_reason"]) for s in await live.sessions()] == [("OPERATOR", "Remote")]
        assert box.protocol_errors == []


async def test_two_remote_starts_at_one_charger_both_hold(tmp_path, protocol):
    site = make_site(32, [{"connectors": 2}], authorization={"mode": "list"})
    async with live_gateway(site, tmp_path) as live, live.wallboxes({"CP1": protocol[4:]}) as virtual:
        box = virtual.boxes["CP1"]
        for number in (1, 2):
            await live.command("remote-start", connector=number, id_tag=f"TAG{number}")
        await asyncio.sleep(5)
        for number in (1, 2):
            box.plug(Car(CAR_MODELS["3x16"], 20), number, id_tag=None)
        await asyncio.sleep(30)
        assert [box.offer_a(1), box.offer_a(2)] == [16, 16]


async def test_a_long_local_list_goes_in_parts_with_rising_versions(tmp_path, protocol):
    answers = {"GetLocalListVersion": {"listVersion": 7, "versionNumber": 7}}
    async with one_charger(tmp_path, protocol, answers=answers) as (live, charger):
        await live.api.post("/api/v1/tags/import", content="id_tag\n" + "".join(f"T{n}\n" for n in range(45)))
        assert (await live.command("send-local-list")).json()["details"] == {"tags": 45, "left_out": 0}
        parts = [
            (p["updateType"], p.get("listVersion") or p["versionNumber"])
            for p in charger.received("SendLocalList")
        ]
    assert parts == [("Full", 8), ("Differential", 9), ("Differential", 10)]


async def test_secrets_and_tags_reach_neither_the_api_nor_any_log(tmp_path, protocol, caplog):
    caplog.set_level("DEBUG", logger="gateway")
    key = "SecurityCtrlr.BasicAuthPassword" if protocol == "ocpp2.0.1" else "AuthorizationKey"
    address = {"component": {"name": "SecurityCtrlr"}, "variable": {"name": "BasicAuthPassword"}}
    answers = {
        "GetConfiguration": {"configurationKey": [{"value": "hunter2", "key": key, "readonly": False}]},
        "GetVariables": {
            "getVariableResult": [{"attributeStatus": "Accepted", "attributeValue": "hunter2", **address}]
        },
    }
    async with one_charger(tmp_path, protocol, answers=answers) as (live, charger):
        await charger.start()
        await charger.send('[2,"x","Authorize",{"idTag":"CUTOFF')
        await charger.call(
            "DataTransfer",
            {"vendorId": "v", "data": 'seen TAG1\nforged line {"idTag":"INNER","password":"hunter2"}'},
        )
        await live.command("change-configuration", key=key, value="hunter2")
        read = await live.command("get-configuration", keys=[key])
        log = (await live.api.get("/api/v1/chargers/CP1/log")).text
    assert read.json()["details"]["values"] == {key: "***"}
    assert not [word for word in ("hunter2", "TAG1", "CUTOFF", "INNER") if word in log + caplog.text]
    assert "BootNotification" in log and all(line.startswith("2026-") for line in log.splitlines())


async def test_no_message_holds_more_items_than_the_charger_takes(tmp_path, protocol):
    async with one_charger(tmp_path, protocol, entry={"quirks": {"keys_per_message": 2}}) as (live, charger):
        live.running.drivers.ocpp.stations["CP1"].message_sizes.tags_in_list = 3
        await live.api.post("/api/v1/tags/import", content="id_tag\n" + "".join(f"T{n}\n" for n in range(7)))
        charger.calls.clear()
        await live.command("send-local-list")
        await live.command("get-configuration", keys=["A.B", "A.C", "A.D"])
        lists = [items for _, call in charger.calls for items in call.values() if isinstance(items, list)]
    assert [len(items) for items in lists] == [3, 3, 1, 2, 1]


async def test_data_that_cannot_be_sent_is_refused_and_the_link_lives_on(tmp_path, protocol):
    path, headers = "/api/v1/chargers/CP1/commands/data-transfer", {"Content-Type": "application/json"}
    answers = {"DataTransfer": {"status": "Accepted", "data": "pong"}}
    async with one_charger(tmp_path, protocol, answers=answers) as (live, _):
        for data in (r'["\ud800"]', "[NaN]", "[" * 50 + "]" * 50, f'"{"x" * 30_000}"'):
            body = f'{{"vendor_id": "v", "data": {data}}}'
            assert (await live.api.post(path, content=body, headers=headers)).status_code == 422
        assert (await live.command("data-transfer", vendor_id="v")).json()["details"] == {"data": "pong"}
