"""Thousands of plain OCPP 1.6 chargers in one process, each with a car that follows its limit."""

import asyncio
import itertools
import random
import time
from contextlib import suppress
from datetime import UTC, datetime

from msgspec import json
from websockets.asyncio.client import connect
from websockets.exceptions import WebSocketException

CAR_A = 16


def now() -> str:
    return datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


def sampled(measurand: str, value: str, unit: str, phase: str | None = None) -> dict[str, str]:
    labels = {"context": "Sample.Periodic", "measurand": measurand, "location": "Outlet", "unit": unit}
    return {"value": value, **labels, **({"phase": phase} if phase else {})}


class Charger:
    def __init__(self, number: int, port: int, *, has_car: bool = True) -> None:
        self.limit_a, self.reports = 0.0, 0
        self.limited_at_s: float | None = None  # on this connection
        self.cut_at_s: float | None = None
        self.period_s = 10.0  # between reports; 0 is as fast as the server answers
        self._url, self._has_car = f"ws://127.0.0.1:{port}/CP{number}", has_car
        self._random, self._ids = random.Random(number), itertools.count()
        self._transaction: int | None = None
        self._register_wh, self._read_at_s = 1e6, time.monotonic()
        self._socket = self._reply = None

    @property
    def draw_a(self) -> float:
        return min(self.limit_a, CAR_A) if self._transaction else 0.0

    def hang_up(self) -> None:
        self._socket.transport.abort()

    async def run(self) -> None:
        while True:
            with suppress(OSError, WebSocketException):
                options = {"compression": None, "ping_interval": None, "proxy": None, "open_timeout": 60}
                async with connect(self._url, subprotocols=["ocpp1.6"], **options) as self._socket:
                    talking = asyncio.create_task(self._talk())
                    try:
                        await self._listen()
                    finally:
                        talking.cancel()
            self.limited_at_s = None
            await asyncio.sleep(1)

    async def _listen(self) -> None:
        while True:
            frame = json.decode(await self._socket.recv(decode=False))
            if frame[0] != 2:
                self._reply.set_result(frame[2] if frame[0] == 3 else None)
                continue
            if frame[2] == "SetChargingProfile":
                self._follow(frame[3]["csChargingProfiles"])
            reply = {} if frame[2] == "GetConfiguration" else {"status": "Accepted"}
            await self._socket.send(json.encode([3, frame[1], reply]), text=True)

    def _follow(self, profile: dict) -> None:
        limit_a = profile["chargingSchedule"]["chargingSchedulePeriod"][0]["limit"]
        if profile["chargingProfilePurpose"] == "TxProfile":
            self.limited_at_s = self.limited_at_s or time.monotonic()
            self.cut_at_s = self.cut_at_s or (time.monotonic() if limit_a < self.limit_a else None)
        if profile["chargingProfilePurpose"] == "TxProfile" or not self._transaction:
            self.limit_a = limit_a

    async def _talk(self) -> None:
        with suppress(WebSocketException):
            if self._transaction is None:
                await self._call(
                    "BootNotification", {"chargePointVendor": "Bench", "chargePointModel": "Plain"}
                )
            if self._has_car and self._transaction is None:
                start = {"connectorId": 1, "idTag": "BENCH", "meterStart": 10**6, "timestamp": now()}
                self._transaction = (await self._call("StartTransaction", start))["transactionId"]
            status = "Charging" if self._has_car else "Available"
            await self._call(
                "StatusNotification", {"connectorId": 1, "errorCode": "NoError", "status": status}
            )
            await asyncio.sleep(self._random.uniform(0, self.period_s))
            while True:
                await (self._report() if self._has_car else self._call("Heartbeat", {}))
                await asyncio.sleep(self.period_s if self._has_car else 60)

    async def _report(self) -> None:
        currents_a = [max(self.draw_a - self._random.uniform(0, 0.2), 0.0) for _ in range(3)]
        power_w, now_s = 230 * sum(currents_a), time.monotonic()
        self._register_wh, self._read_at_s = (
            self._register_wh + power_w * (now_s - self._read_at_s) / 3600,
            now_s,
        )
        values = [
            sampled("Energy.Active.Import.Register", f"{self._register_wh:.2f}", "Wh"),
            sampled("Power.Active.Import", f"{power_w:.0f}", "W"),
            *(sampled("Current.Import", f"{amps:.2f}", "A", f"L{n}") for n, amps in enumerate(currents_a, 1)),
            *(sampled("Voltage", f"{self._random.gauss(230, 1):.1f}", "V", f"L{n}-N") for n in (1, 2, 3)),
        ]
        entry = {"timestamp": now(), "sampledValue": values}
        await self._call(
            "MeterValues", {"connectorId": 1, "transactionId": self._transaction, "meterValue": [entry]}
        )
        self.reports += 1

    async def _call(self, action: str, payload: dict) -> dict:
        while True:
            self._reply = asyncio.get_running_loop().create_future()
            await self._socket.send(json.encode([2, str(next(self._ids)), action, payload]), text=True)
            if (reply := await self._reply) is not None:
                return reply
            assert action == "StartTransaction", f"{action} was refused"
            print("a start was refused, and is repeated")
            await asyncio.sleep(5)
