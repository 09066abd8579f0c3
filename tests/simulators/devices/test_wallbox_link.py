import asyncio
from asyncio import sleep

import pytest
from websockets.asyncio.server import basic_auth, serve

from gateway.ports.clock import SystemClock
from simulators.devices.wallbox import Faults, VirtualWallbox
from tests.harness import until
from tests.simulators.devices.central_system import (
    CentralSystem,
    both_protocols,
    ideal_car,
    running,
    wallbox_on_central,
)


@both_protocols
async def test_it_says_nothing_else_until_the_boot_is_accepted_then_beats_as_told(protocol):
    answers = [("Rejected", 40), ("Pending", 20), ("Accepted", 100)]
    async with wallbox_on_central(protocol, boot_answers=answers) as (box, central):
        await sleep(59)
        assert (box.connected, set(central.actions())) == (False, {"BootNotification"})
        assert "Pending" in box.last_error
        await sleep(210)
        assert (box.connected, box.last_error) == (True, None)
    assert (central.times_s("BootNotification"), central.times_s("Heartbeat")) == ([0, 40, 60], [160, 260])


@both_protocols
async def test_a_pending_wallbox_boots_again_when_triggered(protocol):
    async with wallbox_on_central(protocol, boot_answers=[("Pending", 500)]) as (box, central):
        await central.call("TriggerMessage", requested_message="BootNotification")
        assert box.connected


@both_protocols
async def test_a_reconnect_brings_status_but_no_boot(protocol):
    async with wallbox_on_central(protocol) as (box, central):
        central.calls.clear()
        await central.socket.close()
        await sleep(0.9)
        assert not box.connected
        await sleep(4.2)
        assert (box.connected, set(central.actions())) == (True, {"StatusNotification"})


async def test_the_id_is_encoded_and_the_environments_proxy_unused(monkeypatch):
    monkeypatch.setenv("ws_proxy", "unusable://proxy")
    monkeypatch.setenv("no_proxy", "")
    async with wallbox_on_central("1.6", id="Bay 1/a") as (_, central):
        assert central.socket.request.path == "/ocpp/Bay%201%2Fa"


@pytest.mark.parametrize(("password", "connected"), [("right", True), ("wrong", False)])
async def test_a_wrong_password_is_explained(password, connected):
    options = {"process_request": basic_auth(credentials=("CP1", "right"))}
    async with wallbox_on_central("1.6", password=password, server_options=options) as (box, _):
        assert box.connected == connected
        assert connected or "HTTP 401; check the password" in box.last_error


async def test_a_central_system_without_the_protocol_is_explained():
    async with wallbox_on_central("2.0.1", server_options={"subprotocols": None}) as (box, _):
        assert "does not speak ocpp2.0.1" in box.last_error


async def test_a_link_that_went_dead_is_noticed_by_the_ping():
    async with wallbox_on_central("1.6") as (_, central):
        await central.configure("WebSocketPingInterval", "", "10")
        dead = central.socket.transport
        dead.pause_reading()
        await sleep(55)
        dead.abort()
        assert central.connections == 2


@both_protocols
@pytest.mark.parametrize("message", ["Heartbeat", "StatusNotification", "MeterValues"])
async def test_a_trigger_brings_the_message(protocol, message):
    async with wallbox_on_central(protocol) as (_, central):
        central.calls.clear()
        assert (await central.call("TriggerMessage", requested_message=message)).status == "Accepted"
        assert set(central.actions()) == {message}


async def test_a_transaction_event_can_be_triggered_only_during_a_transaction():
    async with wallbox_on_central("2.0.1") as (box, central):
        assert (
            await central.call("TriggerMessage", requested_message="TransactionEvent")
        ).status == "Rejected"
        box.plug(ideal_car())
        await sleep(1)
        await central.call("TriggerMessage", requested_message="TransactionEvent")
        event = central.received("TransactionEvent")[-1]
        assert (event["triggerReason"], event["transactionInfo"]["chargingState"]) == ("Trigger", "Charging")


@both_protocols
async def test_bad_settings_are_refused(protocol):
    async with wallbox_on_central(protocol) as (box, central):
        assert await central.sample("Current.Import,SoC", -1) == ["Rejected"] * 2
        assert await central.configure("NumberOfConnectors", "SmartChargingCtrlr.RateUnit", "2") == "Rejected"
        assert await central.configure("Colour", "TxCtrlr.Colour", "red") in (
            "NotSupported",
            "UnknownVariable",
        )
        assert box.settings.sampled == ("Energy.Active.Import.Register",)


async def test_configuration_is_read_whatever_the_case():
    async with wallbox_on_central("1.6", connectors=2) as (_, central):
        reply = await central.call("GetConfiguration", key=["numberofconnectors", "Colour"])
        assert reply.configuration_key == [{"key": "NumberOfConnectors", "readonly": True, "value": "2"}]
        assert reply.unknown_key == ["Colour"]
        assert len((await central.call("GetConfiguration")).configuration_key) > 10


async def test_variables_are_read_one_by_one():
    names = [("SampledDataCtrlr", "TxUpdatedInterval"), ("Toaster", "Enabled")]
    items = [{"component": {"name": component}, "variable": {"name": name}} for component, name in names]
    async with wallbox_on_central("2.0.1") as (_, central):
        results = (await central.call("GetVariables", get_variable_data=items)).get_variable_result
    assert [r.get("attribute_value", r["attribute_status"]) for r in results] == ["60", "UnknownComponent"]


@both_protocols
async def test_a_reset_ends_the_session_boots_and_keeps_the_default_profile(protocol):
    async with wallbox_on_central(protocol) as (box, central):
        await central.limit(8)
        box.plug(ideal_car())
        await sleep(10)
        await central.call("Reset", type="Hard" if protocol == "1.6" else "Immediate")
        assert (box.current_a(), len(box.finished_sessions)) == ((0, 0, 0), 1)
        await sleep(10)
        assert (len(central.received("BootNotification")), box.current_a()) == (2, (8, 8, 8))


async def test_a_reset_on_idle_waits_for_the_car_to_leave():
    async with wallbox_on_central("2.0.1") as (box, central):
        box.plug(ideal_car())
        await sleep(1)
        assert (await central.call("Reset", type="OnIdle")).status == "Scheduled"
        await sleep(20)
        assert central.connections == 1
        box.unplug()
        await sleep(10)
    assert [boot["reason"] for boot in central.received("BootNotification")] == ["PowerUp", "RemoteReset"]
    assert central.received("TransactionEvent")[-1]["eventType"] == "Ended"


@pytest.mark.parametrize(
    "frame",
    ["{", '[2,"1","Reset",{"type":"Gentle"}]', '[2,"1","Dance",{}]', '[2,"1",[],{}]', '[2,"1","Reset",7]'],
)
async def test_a_bad_frame_is_recorded_and_survived(frame):
    async with wallbox_on_central("1.6") as (box, central):
        await central.socket.send(frame)
        await sleep(1)
        assert (len(box.protocol_errors), box.connected) == (1, True)


async def test_a_reply_that_breaks_the_schema_is_recorded():
    async with wallbox_on_central("1.6") as (box, central):
        central.peer.route_map["Heartbeat"] = {
            "_on_action": lambda: central.version.call_result.Heartbeat(current_time=5),
            "_skip_schema_validation": True,
        }
        await sleep(301)
        assert [error.split(":")[0] for error in box.protocol_errors] == ["Bad reply to Heartbeat"]


@pytest.mark.parametrize("url", ["localhost:9000", "http://localhost", "ws://", "ws://localhost:port"])
def test_a_url_that_can_never_work_is_refused_at_once(url):
    with pytest.raises(ValueError, match=r"URL|Port"):
        VirtualWallbox("CP1", url, SystemClock())


def test_it_runs_on_uvloop_in_real_time():
    uvloop = pytest.importorskip("uvloop")

    async def charge():
        central = CentralSystem("1.6")
        central.clock = SystemClock()
        async with (
            serve(central.serve, "127.0.0.1", 0, subprotocols=["ocpp1.6"]) as server,
            asyncio.timeout(10),
        ):
            url = f"ws://127.0.0.1:{server.sockets[0].getsockname()[1]}"
            async with running(VirtualWallbox("CP1", url, central.clock)) as box:
                box.plug(ideal_car())
                await central.booted.wait()
                await until(box.offer_a, within_s=10)
                return await central.limit(10), box.offer_a()

    assert uvloop.run(charge()) == ("Accepted", 10)


@both_protocols
async def test_a_wallbox_can_connect_without_a_boot_until_it_is_asked_for_one(protocol):
    async with wallbox_on_central(protocol, faults=Faults(connects_without_boot=True)) as (box, central):
        await sleep(100)
        assert (box.connected, set(central.actions())) == (True, {"StatusNotification"})
        await central.call("TriggerMessage", requested_message="BootNotification")
        assert central.actions()[-1] == "BootNotification"


@both_protocols
async def test_a_late_boot_ignores_the_calls_before_it(protocol):
    async with wallbox_on_central(protocol, faults=Faults(boot_delay_s=3)) as (box, central):
        with pytest.raises(TimeoutError):
            await central.limit(10)
        assert (central.times_s("BootNotification"), box.profiles) == ([3], [])
        assert await central.limit(10) == "Accepted"
