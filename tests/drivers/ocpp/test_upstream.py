import asyncio
import itertools
import json
from contextlib import asynccontextmanager, suppress

import pytest
from ocpp.messages import MessageType, get_validator
from websockets.asyncio.server import serve
from websockets.exceptions import ConnectionClosed

from ampgate.site_file.loading import read_site
from simulators.devices.vehicle import Car, CarModel
from tests.end_to_end.charging_site import charging
from tests.harness import live_gateway, until
from tests.sites import make_site, site_text


class Backend:
    """It accepts the tags that begin with GOOD."""

    def __init__(self):
        self.heard, self.errors, self.is_up, self.boot_status = [], {}, True, "Accepted"
        self._replies, self._ids = asyncio.Queue(), itertools.count(900)

    async def serve(self, socket):
        self.socket = socket
        with suppress(ConnectionClosed):
            async for text in socket:
                kind, message_id, *rest = json.loads(text)
                if kind != 2:
                    self._replies.put_nowait(rest[0])
                elif self.errors.get(rest[0]):
                    await socket.send(json.dumps([4, message_id, self.errors[rest[0]].pop(), "", {}]))
                else:
                    self.heard.append(tuple(rest))
                    await socket.send(json.dumps([3, message_id, self._answer(*rest)]))

    def _answer(self, action, payload):
        tag = payload.get("idTag") or payload.get("idToken", {}).get("idToken")
        info = {
            "idTagInfo" if "idTag" in payload else "idTokenInfo": {
                "status": "Accepted" if tag and tag.startswith("GOOD") else "Blocked"
            }
            | ({"status": "Expired", "expiryDate": "2025-01-01T00:00:00Z"} if tag == "OLD" else {})
        }
        if action == "BootNotification":
            return {"status": self.boot_status, "interval": 20, "currentTime": "2026-01-05T08:00:00Z"}
        return (info if tag else {}) | (
            {"transactionId": next(self._ids)} if action == "StartTransaction" else {}
        )

    async def call(self, action, **payload):
        await self.socket.send(json.dumps([2, "b", action, payload]))
        reply = await self._replies.get()
        await asyncio.sleep(15)
        return reply

    async def go_down(self):
        self.is_up = False
        await self.socket.close()
        await asyncio.sleep(1)

    def of(self, action):
        return [payload for name, payload in self.heard if name == action]


@asynccontextmanager
async def listening():
    backend = Backend()

    def refuse_while_down(connection, _):
        return None if backend.is_up else connection.respond(503, "down")

    async with serve(
        backend.serve,
        "127.0.0.1",
        0,
        subprotocols=["ocpp1.6", "ocpp2.0.1"],
        process_request=refuse_while_down,
    ) as server:
        backend.url = f"ws://127.0.0.1:{server.sockets[0].getsockname()[1]}/ocpp/THEIRS"
        yield backend


@asynccontextmanager
async def proxied(directory, connectors=1, **authorization):
    async with listening() as backend:
        entry = {"upstream": backend.url, "upstream_password": "pw", "connectors": connectors}
        async with live_gateway(
            make_site(16, [entry], authorization={"mode": "upstream", **authorization}), directory
        ) as live:
            yield live, backend


def profile(limit, purpose="TxDefaultProfile", unit="A", **schedule):
    periods = [{"startPeriod": 0, "limit": limit}]
    header = {
        "chargingProfileId": 11,
        "stackLevel": 0,
        "chargingProfilePurpose": purpose,
        "chargingProfileKind": "Relative",
    }
    return header | {
        "chargingSchedule": {"chargingRateUnit": unit, "chargingSchedulePeriod": periods, **schedule}
    }


async def test_its_profiles_are_ceilings_and_its_commands_reach_the_charger(tmp_path):
    async with proxied(tmp_path) as (live, backend), live.wallboxes() as virtual:
        (box := virtual.boxes["CP1"]).plug(Car(CarModel(3, 32), 50), id_tag=None)
        assert backend.socket.request.headers["Authorization"] == "Basic VEhFSVJTOnB3"
        await backend.call(
            "RemoteStartTransaction",
            connectorId=1,
            idTag="GOOD",
            chargingProfile=profile(6900, "TxProfile", "W", duration=40),
        )
        assert (box.offer_a(), (await live.connector())["reason"]) == (10, "backend-profile")
        await asyncio.sleep(40)
        await backend.call("SetChargingProfile", connectorId=0, csChargingProfiles=profile(32))
        assert box.offer_a() == 16
        await backend.call("SetChargingProfile", connectorId=1, csChargingProfiles=profile(8))
        assert box.offer_a() == 8
        assert await backend.call("ClearChargingProfile") == {"status": "Accepted"}
        assert box.offer_a() == 16 and sorted(p.periods[0].limit_a for p in box.profiles) == [6, 16]

        settings = {
            "MeterValueSampleInterval": "0",
            "MeterValuesSampledData": "Voltage",
            "AuthorizationKey": "x",
        }
        answers = [
            (await backend.call("ChangeConfiguration", key=k, value=v))["status"] for k, v in settings.items()
        ]
        assert answers == ["Accepted", "Accepted", "Rejected"]
        assert box.settings.sample_interval_s == 10 and {"Current.Import", "Voltage"} <= set(
            box.settings.sampled
        )

        assert await backend.call("RemoteStopTransaction", transactionId=1) == {"status": "Rejected"}
        assert await backend.call("RemoteStopTransaction", transactionId=900) == {"status": "Accepted"}
        assert backend.of("StopTransaction")[0]["transactionId"] == 900 and not box.protocol_errors


async def test_in_2_0_1_it_sees_only_its_own_profiles_and_cannot_stop_the_readings(tmp_path):
    async with proxied(tmp_path) as (live, backend), live.wallboxes({"CP1": "2.0.1"}) as virtual:
        (box := virtual.boxes["CP1"]).plug(Car(CarModel(3, 32), 50), id_tag="GOOD")
        own = profile(9) | {"id": 5, "chargingSchedule": [profile(9)["chargingSchedule"]]}
        await backend.call("SetChargingProfile", evseId=1, chargingProfile=own)
        await backend.call("GetChargingProfiles", requestId=3, chargingProfile={})
        assert box.offer_a() == 9 and backend.of("ReportChargingProfiles")[0]["chargingProfile"] == [own]
        item = {
            "component": {"name": "SampledDataCtrlr"},
            "variable": {"name": "Enabled"},
            "attributeValue": "false",
        }
        assert (await backend.call("SetVariables", setVariableData=[item]))["setVariableResult"][0][
            "attributeStatus"
        ] == "Rejected"
        assert not backend.of("NotifyReport")


@pytest.mark.parametrize(
    ("rule", "verdicts"),
    [
        ("known", "Accepted Blocked Invalid"),
        ("all", "Accepted Blocked Accepted"),
        ("none", "Invalid Blocked Invalid"),
    ],
)
async def test_authorization_during_an_outage_follows_the_rule(tmp_path, rule, verdicts):
    async with proxied(tmp_path, offline=rule) as (live, backend), live.charger() as charger:

        async def ask(*tags):
            return " ".join(
                [(await charger.call("Authorize", {"idTag": tag}))["idTagInfo"]["status"] for tag in tags]
            )

        assert await ask("GOOD", "BAD") == "Accepted Blocked"
        await backend.go_down()
        assert await ask("good", "BAD", "NEW") == verdicts
        await asyncio.sleep(15)
        assert ("backend", "CP1") in await live.alerts()


@pytest.mark.parametrize("protocol", ["1.6", "2.0.1"])
async def test_a_tag_that_it_refuses_after_an_outage_is_held_at_0_a(tmp_path, protocol):
    async with (
        proxied(tmp_path, offline="all") as (live, backend),
        live.wallboxes({"CP1": protocol}) as virtual,
    ):
        await backend.go_down()
        (box := virtual.boxes["CP1"]).plug(Car(CarModel(3, 32), 50), id_tag="BAD")
        await asyncio.sleep(30)
        assert box.offer_a() == 16
        backend.is_up = True
        await until(lambda: box.offer_a() == 0, 60)


async def test_signed_values_pass_untouched_a_repeat_goes_once_and_a_refusal_blocks_nothing(tmp_path):
    signed = [
        {
            "timestamp": "2026-01-05T08:00:00Z",
            "sampledValue": [{"value": 'OCMF|{"RV": 1.10}|{"SD":"3a/+="}', "format": "SignedData"}],
        }
    ]
    async with proxied(tmp_path) as (live, backend), live.charger() as charger:
        backend.errors = {"StartTransaction": ["InternalError"], "MeterValues": ["FormationViolation"]}
        start = {"connectorId": 1, "idTag": "GOOD", "meterStart": 0, "timestamp": charger.now()}
        ours = (await charger.call("StartTransaction", start))["transactionId"]
        await charger.call("MeterValues", {"connectorId": 1, "transactionId": ours, "meterValue": []})
        stop = {"transactionId": ours, "meterStop": 9, "timestamp": charger.now(), "transactionData": signed}
        for _ in range(2):
            await charger.call("StopTransaction", stop)
            await asyncio.sleep(20)
        assert (backend.of("StartTransaction"), backend.of("StopTransaction")) == (
            [start],
            [stop | {"transactionId": 900}],
        )
        assert (await live.get("actions"))["actions"][0]["detail"] == "MeterValues: FormationViolation"


async def test_nothing_follows_a_boot_that_is_pending(tmp_path):
    async with proxied(tmp_path) as (live, backend):
        backend.boot_status = "Pending"
        async with live.wallboxes():
            await asyncio.sleep(30)
            assert {action for action, _ in backend.heard} == {"BootNotification"}
            backend.boot_status = "Accepted"
            await asyncio.sleep(60)
            assert backend.of("StatusNotification") and backend.of("Heartbeat")


async def test_an_outage_lets_in_no_tag_that_expired_there_or_was_blocked_here(tmp_path):
    async with proxied(tmp_path, offline="all") as (live, backend), live.charger() as charger:

        async def ask():
            replies = [await charger.call("Authorize", {"idTag": tag}) for tag in ("OLD", "GOOD")]
            return [reply["idTagInfo"]["status"] for reply in replies]

        assert await ask() == ["Expired", "Accepted"]
        await backend.go_down()
        await live.api.put("/api/v1/tags/GOOD", json={"blocked": True})
        assert await ask() == ["Expired", "Blocked"]


async def test_a_failing_backend_raises_an_alert_and_its_readings_hold_up_no_driver(tmp_path):
    async with proxied(tmp_path, offline="none") as (live, backend), live.charger() as charger:
        backend.errors = {"StartTransaction": ["InternalError"] * 3, "MeterValues": ["InternalError"] * 99}
        await charger.call("Authorize", {"idTag": "GOOD"})
        start = {"connectorId": 1, "idTag": "GOOD", "meterStart": 0, "timestamp": charger.now()}
        reply = await charger.call("StartTransaction", start)
        assert reply["idTagInfo"]["status"] == "Accepted"
        ours = {"transactionId": reply["transactionId"]}
        await charger.call("MeterValues", {"connectorId": 1, "meterValue": [], **ours})
        await charger.call("StopTransaction", {"meterStop": 9, "timestamp": charger.now(), **ours})
        await asyncio.sleep(15)
        assert ("backend", "CP1") in await live.alerts()
        await asyncio.sleep(90)
        assert backend.of("StopTransaction") and ("backend", "CP1") not in await live.alerts()


async def test_a_refusal_ends_what_an_authorization_promised(tmp_path):
    async with proxied(tmp_path, connectors=2, offline="none") as (live, backend), live.charger() as charger:
        await charger.call("Authorize", {"idTag": "GOOD"})
        backend._answer = lambda *_: {"idTagInfo": {"status": "Blocked"}, "transactionId": 1}
        start = {"connectorId": 1, "idTag": "GOOD", "meterStart": 0, "timestamp": charger.now()}
        await charger.call("StartTransaction", start)
        await backend.go_down()
        reply = await charger.call("StartTransaction", start | {"connectorId": 2})
        assert reply["idTagInfo"]["status"] == "Blocked"


async def test_a_backend_added_by_a_reload_hears_a_boot_first(tmp_path):
    async with listening() as backend, charging(tmp_path, site_text(16, 1)) as live:
        text = site_text(16, [{"upstream": backend.url}], authorization={"mode": "upstream"})
        (await live.reload(text)).raise_for_status()
        await asyncio.sleep(30)
        action, boot = backend.heard[0]
        assert action == "BootNotification" and len(backend.of(action)) == 1
        assert boot["chargePointModel"] == live.gateway.chargers["CP1"].identity.model


@pytest.mark.parametrize(
    ("protocol", "expected"),
    [("1.6", [(1, "Charging"), (2, "Available")]), ("2.0.1", [(1, "Occupied"), (2, "Available")])],
)
async def test_a_backend_added_by_a_reload_hears_every_connectors_status(tmp_path, protocol, expected):
    (path := tmp_path / "site.yaml").write_text(site_text(16, [{"connectors": 2}]))
    async with (
        listening() as backend,
        live_gateway(read_site(path).site, tmp_path, read_again=lambda: read_site(path)) as live,
        live.wallboxes({"CP1": protocol}) as virtual,
    ):
        virtual.boxes["CP1"].plug(Car(CarModel(3, 32), 50))
        await asyncio.sleep(30)
        path.write_text(
            site_text(16, [{"connectors": 2, "upstream": backend.url}], authorization={"mode": "upstream"})
        )
        await live.running.reloader.reload("test")
        await asyncio.sleep(30)
    heard = backend.of("StatusNotification")
    assert [
        (s.get("evseId", s["connectorId"]), s.get("status") or s["connectorStatus"]) for s in heard
    ] == expected
    for status in heard:
        get_validator(MessageType.Call, "StatusNotification", protocol).validate(status)


async def test_two_cars_take_turns_under_a_station_limit_too_low_for_both(tmp_path):
    async with proxied(tmp_path, connectors=2) as (live, backend), live.charger() as charger:
        for number in (1, 2):
            start = {"connectorId": number, "idTag": "GOOD", "meterStart": 0, "timestamp": charger.now()}
            await charger.call("StartTransaction", start)
        await backend.call(
            "SetChargingProfile", connectorId=0, csChargingProfiles=profile(10, "ChargePointMaxProfile")
        )
        turns = []
        for _ in range(2):
            turns.append([(await live.connector(number=number))["limit_a"] for number in (1, 2)])
            await asyncio.sleep(900)
        assert sorted(turns) == [[0, 10], [10, 0]]


async def test_a_station_limit_in_watts_holds_for_cars_with_different_phases(tmp_path):
    async with proxied(tmp_path, connectors=2) as (live, backend), live.wallboxes() as virtual:
        box = virtual.boxes["CP1"]
        for number, phases in ((1, 3), (2, 1)):
            box.plug(Car(CarModel(phases, 32), 80), number, "GOOD")
        await asyncio.sleep(120)
        await backend.call(
            "SetChargingProfile",
            connectorId=0,
            csChargingProfiles=profile(4200, "ChargePointMaxProfile", "W"),
        )
        for _ in range(2):
            assert 3000 < 230 * sum(sum(box.current_a(number)) for number in (1, 2)) <= 4200
            await asyncio.sleep(900)
