"""The numbers are those of the table in docs/chargers.md."""

import asyncio
import base64

import pytest
from websockets.exceptions import InvalidStatus

from tests.harness import live_gateway, one_charger
from tests.raw_charger import BOOTS, SILENCE, raw_charger
from tests.sites import make_site

KEY = "Sec-WebSocket-Key: dGhlIHNhbXBsZSBub25jZQ==\r\n"
HEADERS = f"Host: x\r\nUpgrade: websocket\r\nSec-WebSocket-Version: 13\r\n{KEY}"


async def upgrade(live, target, headers=HEADERS + "Connection: Upgrade\r\n"):
    reader, writer = await asyncio.open_connection("127.0.0.1", live.ocpp_port)
    writer.write(f"GET {target} HTTP/1.1\r\n{headers}\r\n".encode())
    return int((await reader.readuntil(b"\r\n\r\n")).split()[1]), reader, writer


@pytest.mark.parametrize(
    ("offered", "pinned", "spoken"),
    [
        (None, None, "ocpp1.6"),
        (["x", "ocpp2.0.1"], None, "ocpp2.0.1"),
        (["ocpp1.6", "ocpp2.0.1"], "2.0.1", "ocpp2.0.1"),
    ],
)
async def test_01_no_subprotocol_or_several(tmp_path, offered, pinned, spoken):
    async with one_charger(tmp_path, entry={"quirks": {"protocol": pinned}}, subprotocols=offered) as (
        live,
        _,
    ):
        assert (await live.charger_status())["protocol"] == spoken


async def test_02_a_charger_that_speaks_the_other_version_is_answered_in_it(tmp_path):
    async with one_charger(tmp_path, "ocpp2.0.1", boot=False) as (live, charger):
        charger.version = "1.6"
        await charger.call("BootNotification", BOOTS["1.6"])
        await charger.start()
        await asyncio.sleep(1)
        assert charger.limits() == [16]
        assert (await live.charger_status())["repairs"] == {"wrong-version": 1}


@pytest.mark.parametrize("target", ["/a/b/00%3A1A/?x=1", "ws://host:9000/ocpp/00:1A", "/"])
async def test_03_an_odd_or_absent_identity(tmp_path, target):
    site = make_site(16, [{"id": "00:1A"}], ocpp={"host": "127.0.0.1", "port": 0, "default_charger": "00:1A"})
    async with live_gateway(site, tmp_path) as live:
        assert (await upgrade(live, target))[0] == 101


async def test_04_a_missing_header_is_mended_and_a_hopeless_handshake_is_listed(tmp_path):
    async with live_gateway(make_site(), tmp_path) as live:
        assert (await upgrade(live, "/CP1", HEADERS))[0] == 101
        assert (await upgrade(live, "/CP2", "Host: x\r\n"))[0] == 426
        [refused] = (await live.get("refused"))["refused"]
        assert (refused["id"], "handshake is faulty" in refused["reason"]) == ("CP2", True)


@pytest.mark.parametrize("credentials", [b"A:1:00ff3a", b"a:1:\x00\xff:"])
async def test_05_a_hex_key_in_either_form(tmp_path, credentials):
    async with live_gateway(make_site(16, [{"id": "A:1", "password": "00ff3a"}]), tmp_path) as live:
        header = {"Authorization": "Basic " + base64.b64encode(credentials).decode()}
        async with live.charger("A:1", additional_headers=header) as charger:
            assert charger.profiles()
        with pytest.raises(InvalidStatus, match="401"):
            async with raw_charger(f"{live.url}/A:1", "ocpp1.6", live.clock):
                pass


async def test_06_a_charger_that_answers_no_ping_lives_by_its_frames(tmp_path):
    heartbeat = b'[2,"1","Heartbeat",{}]'
    async with live_gateway(make_site(), tmp_path) as live:
        _, _, writer = await upgrade(live, "/CP1")
        for _ in range(4):
            await asyncio.sleep(125)
            assert (await live.connector())["online"]
            writer.write(bytes([0x81, 0x80 | len(heartbeat), 0, 0, 0, 0]) + heartbeat)
        await asyncio.sleep(260)
        assert not (await live.connector())["online"]


async def test_07_a_connection_without_a_boot_is_served_and_asked_for_one(tmp_path):
    answers = {"TriggerMessage": lambda p: {"status": "Rejected" if "connectorId" in p else "Accepted"}}
    async with one_charger(tmp_path, boot=False, answers=answers) as (_, charger):
        await asyncio.sleep(3)
        asked = [(p["requestedMessage"], p.get("connectorId")) for p in charger.received("TriggerMessage")]
        assert asked == [("BootNotification", None), ("StatusNotification", 1), ("StatusNotification", None)]
        await charger.call("BootNotification", BOOTS["1.6"])
        await asyncio.sleep(1)
        assert charger.limits("TxDefaultProfile") == [6]


async def test_07_its_name_is_learned_after_the_fallback_and_before_any_setting(tmp_path):
    async with one_charger(tmp_path, boot=False) as (_, charger):
        await asyncio.sleep(6)
        assert charger.calls[0][0] == "SetChargingProfile" and not charger.received("GetConfiguration")
        await charger.call("BootNotification", {"chargePointVendor": "ABB", "chargePointModel": "CDT_TACW22"})
        await asyncio.sleep(1)
        assert [p["key"] for p in charger.received("ChangeConfiguration")] == ["MeterValueSampleInterval"]


async def test_07_a_fallback_is_sent_again_if_the_name_calls_for_another_unit(tmp_path):
    async with one_charger(tmp_path, boot=False) as (_, charger):
        await asyncio.sleep(3)
        await charger.call("BootNotification", {"chargePointVendor": "", "chargePointModel": "ACChargePoint"})
        await asyncio.sleep(1)
        assert charger.limits("TxDefaultProfile") == [6, 1380]


@pytest.mark.parametrize("version", ["1.6", "2.0.1"])
async def test_07_a_late_boot_does_not_wait_for_the_calls_that_it_ignored(tmp_path, version):
    deaf = {"SetChargingProfile": SILENCE}
    async with one_charger(tmp_path, f"ocpp{version}", boot=False, answers=deaf) as (live, charger):
        await asyncio.sleep(3)
        charger.answers.clear()
        await charger.call("BootNotification", BOOTS[version])
        await asyncio.sleep(0.5)
        assert live.gateway.chargers["CP1"].connectors[1].has_fallback


async def test_08_connected_is_not_controllable_and_a_new_socket_replaces_the_old(tmp_path):
    async with one_charger(tmp_path) as (live, deaf):
        deaf.answers["SetChargingProfile"] = SILENCE
        await deaf.start()
        await asyncio.sleep(10)
        assert [(await live.connector())[key] for key in ("online", "reason")] == [True, "unresponsive"]
        async with live.charger(boot=False) as fresh:
            await asyncio.sleep(15)
            assert fresh.limits()[-1] == 16 and deaf.socket.close_code
