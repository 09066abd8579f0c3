"""A charger that sends exactly what a test says, and holds all it receives to the official schemas."""

import asyncio
import itertools
import json
from contextlib import asynccontextmanager, suppress
from decimal import Decimal

from ocpp.messages import get_validator
from websockets.asyncio.client import connect
from websockets.exceptions import ConnectionClosed

from drivers.tasks import in_background

BOOTS = {
    "1.6": {"chargePointVendor": "ExampleCo", "chargePointModel": "Box11"},
    "2.0.1": {"reason": "PowerUp", "chargingStation": {"vendorName": "ExampleCo", "model": "Box11"}},
}
SILENCE = object()


class RawCharger:
    def __init__(self, socket, version, clock, answers):
        self.socket = socket
        self.version = version
        self.clock = clock
        # By action: a payload, a function of the request, a CALLERROR code, or SILENCE.
        self.answers = answers
        self.calls = []  # (action, payload) from the gateway
        self._replies = asyncio.Queue()
        self._ids = itertools.count()
        self._sequence = itertools.count()

    def now(self):
        return self.clock.utc_now().isoformat(timespec="seconds").replace("+00:00", "Z")

    async def send(self, frame):
        """Returns the reply, or None if there is none."""
        await self.socket.send(frame, text=True)
        with suppress(TimeoutError):
            async with asyncio.timeout(7):
                return await self._replies.get()
        return None

    async def reply_to(self, action, payload):
        return await self.send(json.dumps([2, f"m{next(self._ids)}", action, payload]))

    async def call(self, action, payload):
        reply = await self.reply_to(action, payload)
        assert reply and reply[0] == 3, reply
        self.validate(3, action, reply[2])
        return reply[2]

    def validate(self, kind, action, payload):
        exact = json.loads(json.dumps(payload), parse_float=Decimal)
        # The library caches validators by name, so these must be loaded as the library itself loads them.
        is_exact = (
            self.version == "1.6" and kind == 2 and action in ("SetChargingProfile", "RemoteStartTransaction")
        )
        get_validator(kind, action, self.version, parse_float=Decimal if is_exact else float).validate(
            exact if is_exact else payload
        )

    def received(self, action):
        return [payload for name, payload in self.calls if name == action]

    def profiles(self, purpose=None):
        bodies = [
            p.get("csChargingProfiles") or p["chargingProfile"] for p in self.received("SetChargingProfile")
        ]
        return [body for body in bodies if purpose in (None, body["chargingProfilePurpose"])]

    def limits(self, purpose="TxProfile"):
        return [schedule_of(body)["chargingSchedulePeriod"][0]["limit"] for body in self.profiles(purpose)]

    async def status(self, status, connector=1, **fields):
        if self.version == "1.6":
            payload = {"connectorId": connector, "errorCode": "NoError", "status": status}
        else:
            payload = {"evseId": connector, "connectorId": 1, "connectorStatus": status}
        return await self.call("StatusNotification", {**payload, "timestamp": self.now(), **fields})

    async def start(self, connector=1, register_wh=5000, **fields):
        """Returns the transaction id."""
        if self.version == "1.6":
            payload = {
                "connectorId": connector,
                "idTag": "TAG1",
                "meterStart": register_wh,
                "timestamp": self.now(),
            }
            transaction = (await self.call("StartTransaction", {**payload, **fields}))["transactionId"]
            await self.status("Charging", connector)
            return transaction
        transaction = f"tx-{self.now()}-{connector}"
        fields = {"evse": {"id": connector}, "idToken": {"idToken": "TAG1", "type": "Central"}, **fields}
        await self.event("Started", transaction, [energy(register_wh)], "Charging", **fields)
        return transaction

    async def stop(self, transaction, register_wh, **fields):
        if self.version == "1.6":
            payload = {"transactionId": transaction, "meterStop": register_wh, "timestamp": self.now()}
            return await self.call("StopTransaction", {**payload, **fields})
        return await self.event("Ended", transaction, [energy(register_wh)], **fields)

    async def report(self, transaction, values, connector=1, at=None):
        if self.version == "1.6":
            groups = [{"timestamp": at or self.now(), "sampledValue": values}]
            payload = {"connectorId": connector, "transactionId": transaction, "meterValue": groups}
            return await self.call("MeterValues", payload)
        return await self.event("Updated", transaction, values, timestamp=at or self.now())

    async def event(self, kind, transaction, values=(), state=None, **fields):
        at = fields.get("timestamp") or self.now()
        payload = {
            "eventType": kind,
            "timestamp": at,
            "triggerReason": "MeterValuePeriodic",
            "seqNo": next(self._sequence),
            "transactionInfo": {"transactionId": transaction, **({"chargingState": state} if state else {})},
            "meterValue": [{"timestamp": at, "sampledValue": list(values)}],
        }
        return await self.call("TransactionEvent", {**payload, **fields})

    async def listen(self):
        with suppress(ConnectionClosed):
            async for text in self.socket:
                frame = json.loads(text)
                if frame[0] != 2:
                    self._replies.put_nowait(frame)
                    continue
                _, message_id, action, payload = frame
                self.validate(2, action, payload)
                self.calls.append((action, payload))
                answer = self.answers.get(action, {"status": "Accepted"})
                answer = answer(payload) if callable(answer) else answer
                if isinstance(answer, str):
                    await self.socket.send(json.dumps([4, message_id, answer, "", {}]))
                elif answer is not SILENCE:
                    await self.socket.send(json.dumps([3, message_id, answer]))


@asynccontextmanager
async def raw_charger(url, protocol, clock, *, boot=True, answers=None, **options):
    """`boot` may be further fields of the BootNotification, or False for a plain reconnect."""
    options = {
        "subprotocols": [protocol] if protocol else None,
        "proxy": None,
        "ping_interval": None,
        **options,
    }
    async with connect(url, **options) as socket:
        version = (socket.subprotocol or "ocpp1.6").removeprefix("ocpp")
        charger = RawCharger(socket, version, clock, dict(answers or {}))
        async with in_background(charger.listen()):
            if boot:
                await charger.call("BootNotification", {**BOOTS[version], **({} if boot is True else boot)})
                await asyncio.sleep(0.5)
            yield charger


def schedule_of(profile):
    schedule = profile["chargingSchedule"]
    return schedule[0] if isinstance(schedule, list) else schedule


def currents(*amps, **labels):
    return [
        {"measurand": "Current.Import", "phase": f"L{n}", "value": a, **labels} for n, a in enumerate(amps, 1)
    ]


def energy(register_wh, **labels):
    return {"measurand": "Energy.Active.Import.Register", "value": register_wh, **labels}


def power(power_w, **labels):
    return {"measurand": "Power.Active.Import", "value": power_w, **labels}
