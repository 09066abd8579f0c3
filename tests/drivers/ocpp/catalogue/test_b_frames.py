import asyncio
import json

import pytest

from tests.harness import one_charger
from tests.raw_charger import SILENCE, currents, energy


async def test_09_overlong_and_empty_descriptions(tmp_path):
    async with one_charger(tmp_path, boot={"chargePointVendor": "", "chargePointModel": "M" * 999}) as (
        live,
        _,
    ):
        status = await live.charger_status()
    assert (status["model"], status["repairs"]) == ("M" * 255, {"damaged-text": 1, "blank-identity": 1})


async def test_10_a_damaged_tag_does_not_block_the_stop(tmp_path):
    async with one_charger(tmp_path, site={"authorization": {"mode": "list"}}) as (live, charger):
        await charger.stop(await charger.start(), 5010, idTag="A" * 20 + "\x01\xff")
        assert (await live.sessions())[0]["energy_wh"] == 10


async def test_11_wrong_json_types(tmp_path):
    async with one_charger(tmp_path) as (live, charger):
        transaction = await charger.start(connectorId="1", meterStart="5000.0", idTag=1234)
        group = {"timestamp": charger.now(), "sampledValue": energy(5012)}
        await charger.call(
            "MeterValues", {"connectorId": 1.0, "transactionId": str(transaction), "meterValue": group}
        )
        assert [(s["id_tag"], s["energy_wh"]) for s in await live.sessions()] == [("1234", 12)]


@pytest.mark.parametrize(
    ("frame", "kind"),
    [
        ('[2,"x","MeterValues",{"connectorId":1,"transactionId":,"meterValue":[]}]', 3),
        ('[2,"x","DataTransfer",{"vendorId":"a\0b"}]', 3),
        (b'[2,"x","DataTransfer",{"vendorId":"\xff\xfe"}]', 3),
        ('[2,"x","MeterValues",{"connectorId":1,"meterV', 4),
        ('[2,"x","Heartbeat",' + "[" * 5000 + "]" * 5000 + "]", 4),
    ],
    ids=["no value", "nul", "not utf-8", "cut off", "deep"],
)
async def test_12_a_frame_that_is_not_json_is_answered_and_the_socket_kept(tmp_path, frame, kind):
    async with one_charger(tmp_path) as (_, charger):
        assert (await charger.send(frame))[:2] == [kind, "x"]
        assert await charger.call("Heartbeat", {})


async def test_13_an_unknown_error_code_is_kept_with_its_status(tmp_path):
    async with one_charger(tmp_path) as (live, charger):
        await charger.status("Faulted", errorCode="HomeMadeError")
        assert [(await live.connector())[key] for key in ("status", "error_code")] == [
            "Faulted",
            "HomeMadeError",
        ]


async def test_14_missing_fields_and_empty_lists(tmp_path):
    async with one_charger(tmp_path) as (live, charger):
        await charger.report(await charger.start(), currents(9, 9, 9))
        await charger.call("StopTransaction", {"transactionData": [{"sampledValue": []}], "extra": 1})
        await charger.call("SecurityEventNotification", {"type": "TamperDetectionActivated"})
        assert (await live.sessions())[0]["ended"]
        assert (await live.charger_status())["progress"] == {"security-event": "TamperDetectionActivated"}


async def test_15_calls_cross_and_an_unanswered_limit_stays_booked(tmp_path):
    async with one_charger(tmp_path) as (live, charger):
        charger.answers["SetChargingProfile"] = SILENCE
        await charger.start()
        await asyncio.sleep(20)
        assert await charger.call("Heartbeat", {}) and len(charger.limits()) == 1
        assert await charger.send(json.dumps([3, "nobody-asked", {"status": "Accepted"}])) is None
        await asyncio.sleep(20)
        connector = await live.connector()
        assert (connector["limit_a"], connector["booked_a"]) == (6, [16, 16, 16])


@pytest.mark.parametrize(
    ("protocol", "action", "code"),
    [
        ("ocpp1.6", "Nonsense", "NotImplemented"),
        ("ocpp1.6", "InstallCertificate", "NotSupported"),
        ("ocpp2.0.1", "StartTransaction", "NotImplemented"),
        ("ocpp2.0.1", "Get15118EVCertificate", "NotSupported"),
    ],
)
async def test_an_unsupported_action_gets_the_right_error(tmp_path, protocol, action, code):
    async with one_charger(tmp_path, protocol) as (_, charger):
        assert (await charger.reply_to(action, {}))[::2] == [4, code, {}]
