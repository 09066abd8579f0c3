"""A small central system on the stock `ocpp` classes, which validates all that a wallbox sends."""

import asyncio
import contextlib
import json
from collections import defaultdict
from datetime import timedelta

import pytest
from ocpp import v16, v201
from ocpp.exceptions import InternalError
from websockets.asyncio.server import serve
from websockets.exceptions import ConnectionClosed

from simulators.devices.vehicle import Car, CarModel
from simulators.devices.wallbox import VirtualWallbox
from simulators.virtual_time import VirtualClock

both_protocols = pytest.mark.parametrize("protocol", ["1.6", "2.0.1"])


def ideal_car(phases=3, max_a=32, energy_kwh=100):
    return Car(CarModel(phases, max_a), energy_kwh)


def token(tag):
    return {"id_token": tag, "type": "ISO14443"}


class CentralSystem:
    def __init__(self, protocol):
        self.is_16 = protocol == "1.6"
        self.version = v16 if self.is_16 else v201
        self.clock = VirtualClock()
        self.calls = []  # (time, action, payload) as on the wire
        self.invalid = []
        self.boot_answers = []  # (status, interval), used up before the boot is accepted
        self.refused_tags = set()
        self.parents = {}  # by tag
        self.errors_left = defaultdict(int)
        self.ignores_left = defaultdict(int)
        self.transaction_id = None
        self.connections = 0
        self.booted = asyncio.Event()

    async def serve(self, socket):
        self.socket = socket
        self.connections += 1
        self.peer = peer = self.version.ChargePoint("central", socket)
        for action in ("BootNotification", "Heartbeat", "Authorize", "StatusNotification", "MeterValues",
                       "StartTransaction", "StopTransaction", "TransactionEvent", "NotifyEvent",
                       "SecurityEventNotification", "ReservationStatusUpdate", "ReportChargingProfiles"):  # fmt: skip
            peer.route_map[action] = {"_on_action": lambda action=action, **call: self._reply(action, call)}
        with contextlib.suppress(ConnectionClosed):
            async for frame in socket:
                message = json.loads(frame)
                if message[0] == 2:
                    action = message[2]
                    self.calls.append((self.clock.now_s(), action, message[3]))
                    if self.ignores_left[action]:
                        self.ignores_left[action] -= 1
                        continue
                await peer.route_message(frame)

    def _reply(self, action, call):
        if self.errors_left[action]:
            self.errors_left[action] -= 1
            raise InternalError
        fields = {}
        if action in ("BootNotification", "Heartbeat"):
            fields["current_time"] = self.timestamp()
        if action == "BootNotification":
            self.booted.set()
            fields["status"], fields["interval"] = (self.boot_answers or [("Accepted", 300)]).pop(0)
        if tag := call.get("id_tag") or call.get("id_token", {}).get("id_token"):
            verdict = {"status": "Invalid" if tag in self.refused_tags else "Accepted"}
            if parent := self.parents.get(tag):
                verdict |= {"parent_id_tag": parent} if self.is_16 else {"group_id_token": token(parent)}
            fields["id_tag_info" if self.is_16 else "id_token_info"] = verdict
        if action == "StartTransaction":
            self.transaction_id = fields["transaction_id"] = (self.transaction_id or 100) + 1
        if action == "TransactionEvent":
            self.transaction_id = call["transaction_info"]["transaction_id"]
        return getattr(self.version.call_result, action)(**fields)

    def timestamp(self, in_s=0):
        return (self.clock.utc_now() + timedelta(seconds=in_s)).isoformat()

    def received(self, action):
        return [payload for _, name, payload in self.calls if name == action]

    def times_s(self, action):
        return [round(at_s) for at_s, name, _ in self.calls if name == action]

    def actions(self):
        return [action for _, action, _ in self.calls]

    async def call(self, action, **fields):
        reply = await self.peer.call(getattr(self.version.call, action)(**fields), suppress=False)
        await asyncio.sleep(0.01)  # for what the wallbox sends next
        return reply

    def profile(self, limits, purpose="TxDefaultProfile", id=1, level=0, unit="A", kind="Absolute",
                duration_s=None, **extra):  # fmt: skip
        """`limits` is one limit, or limits by the second at which they start."""
        periods = limits if isinstance(limits, dict) else {0: limits}
        schedule = {
            "charging_rate_unit": unit,
            "charging_schedule_period": [{"start_period": s, "limit": limit} for s, limit in periods.items()],
            "duration": duration_s,
            "start_schedule": None if kind == "Relative" else self.timestamp(),
        }
        if purpose == "Max":
            purpose = "ChargePointMaxProfile" if self.is_16 else "ChargingStationMaxProfile"
        common = {"stack_level": level, "charging_profile_purpose": purpose, "charging_profile_kind": kind}
        if self.is_16:
            return {"charging_profile_id": id, "charging_schedule": schedule, **common, **extra}
        return {"id": id, "charging_schedule": [{"id": id, **schedule}], **common, **extra}

    async def limit(self, limits, purpose="TxDefaultProfile", connector=1, **options):
        if purpose == "TxProfile":
            options.setdefault("transaction_id", self.transaction_id)
        profile = self.profile(limits, purpose, **options)
        if self.is_16:
            reply = await self.call(
                "SetChargingProfile", connector_id=connector, cs_charging_profiles=profile
            )
        else:
            reply = await self.call("SetChargingProfile", evse_id=connector, charging_profile=profile)
        return reply.status

    async def hard_reset(self):
        await self.call("Reset", type="Hard" if self.is_16 else "Immediate")

    async def start_remotely(self, tag="APP", connector=1):
        if self.is_16:
            return (await self.call("RemoteStartTransaction", id_tag=tag, connector_id=connector)).status
        fields = {"id_token": token(tag), "remote_start_id": 1, "evse_id": connector}
        return (await self.call("RequestStartTransaction", **fields)).status

    async def stop_remotely(self, transaction_id=None):
        action = "RemoteStopTransaction" if self.is_16 else "RequestStopTransaction"
        return (await self.call(action, transaction_id=transaction_id or self.transaction_id)).status

    def statuses(self):
        return [s.get("status") or s["connectorStatus"] for s in self.received("StatusNotification")]

    def starts(self):
        events = [e for e in self.received("TransactionEvent") if e["eventType"] == "Started"]
        return self.received("StartTransaction") + events

    def stop_reasons(self):
        events = [e for e in self.received("TransactionEvent") if e["eventType"] == "Ended"]
        stops = self.received("StopTransaction")
        return [stop["reason"] for stop in stops] + [e["transactionInfo"]["stoppedReason"] for e in events]

    async def configure(self, key_16, name_201, value):
        if self.is_16:
            return (await self.call("ChangeConfiguration", key=key_16, value=value)).status
        component, variable = name_201.split(".")
        item = {"component": {"name": component}, "variable": {"name": variable}, "attribute_value": value}
        reply = await self.call("SetVariables", set_variable_data=[item])
        return reply.set_variable_result[0]["attribute_status"]

    async def sample(self, measurands, interval_s):
        return [
            await self.configure(
                "MeterValuesSampledData", "SampledDataCtrlr.TxUpdatedMeasurands", measurands
            ),
            await self.configure(
                "MeterValueSampleInterval", "SampledDataCtrlr.TxUpdatedInterval", str(interval_s)
            ),
        ]

    def periodic_samples(self):
        if self.is_16:
            calls = self.received("MeterValues")
        else:
            calls = [
                e for e in self.received("TransactionEvent") if e["triggerReason"] == "MeterValuePeriodic"
            ]
        return [call["meterValue"][0] for call in calls]

    def watch_for_refusals(self, socket):
        send = socket.send

        async def checked_send(frame):
            if frame.startswith("[4,") and "InternalError" not in frame:
                self.invalid.append(frame)
            await send(frame)

        socket.send = checked_send
        return socket


@contextlib.asynccontextmanager
async def running(box):
    task = asyncio.create_task(box.run())
    try:
        await asyncio.sleep(0.1)
        yield box
    finally:
        task.cancel()
        with contextlib.suppress(asyncio.CancelledError):
            await task


@contextlib.asynccontextmanager
async def wallbox_on_central(protocol, id="CP1", boot_answers=(), server_options=None, **options):
    central = CentralSystem(protocol)
    central.boot_answers = list(boot_answers)
    server_options = {"subprotocols": [f"ocpp{protocol}"], "ping_interval": None, **(server_options or {})}
    async with serve(
        lambda socket: central.serve(central.watch_for_refusals(socket)), "127.0.0.1", 0, **server_options
    ) as server:
        url = f"ws://127.0.0.1:{server.sockets[0].getsockname()[1]}/ocpp/"
        async with running(VirtualWallbox(id, url, central.clock, protocol=protocol, **options)) as box:
            yield box, central
    assert central.invalid == []
