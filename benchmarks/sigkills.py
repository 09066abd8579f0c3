"""Kills a real gateway at random moments under traffic, and counts what became of the sessions.

python -m benchmarks.sigkills [KILLS]
"""

import asyncio
import itertools
import json
import random
import socket
import sqlite3
import subprocess
import sys
import tempfile
from collections import Counter
from contextlib import closing, suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from websockets.asyncio.client import ClientConnection, connect
from websockets.exceptions import WebSocketException
from websockets.typing import Subprotocol

CHARGERS = 8


class Charger:
    """Repeats each message until it is acknowledged, and never after, as the standard asks."""

    def __init__(self, number: int, port: int) -> None:
        self.acknowledged: dict[str, int] = {}  # each finished session's tag, and its energy
        self.repeats = 0
        self._id = f"CP{number}"
        self._url = f"ws://127.0.0.1:{port}/{self._id}"
        self._protocol = Subprotocol(("ocpp1.6", "ocpp2.0.1")[number % 2])
        self._socket: ClientConnection | None = None
        self._random = random.Random(number)

    async def run(self, stop: asyncio.Event) -> None:
        register_wh = 1000
        for number in itertools.takewhile(lambda _: not stop.is_set(), itertools.count()):
            tag, energy_wh = f"{self._id}-{number}", self._random.randint(1, 900)
            session = self._session16 if self._protocol == "ocpp1.6" else self._session201
            await session(tag, register_wh, register_wh + energy_wh)
            self.acknowledged[tag] = energy_wh
            register_wh += energy_wh

    async def _session16(self, tag: str, start_wh: int, stop_wh: int) -> None:
        start = {"connectorId": 1, "idTag": tag, "meterStart": start_wh, "timestamp": _now()}
        transaction = (await self._call("StartTransaction", start))["transactionId"]
        await self._call(
            "StopTransaction", {"transactionId": transaction, "meterStop": stop_wh, "timestamp": _now()}
        )

    async def _session201(self, tag: str, start_wh: int, stop_wh: int) -> None:
        for number, (kind, register_wh) in enumerate((("Started", start_wh), ("Ended", stop_wh))):
            event = {
                "eventType": kind,
                "timestamp": _now(),
                "triggerReason": "Authorized",
                "seqNo": number,
                "transactionInfo": {"transactionId": tag},
                "evse": {"id": 1},
                "idToken": {"idToken": tag, "type": "Central"},
                "meterValue": [{"timestamp": _now(), "sampledValue": [{"value": register_wh}]}],
            }
            await self._call("TransactionEvent", event)

    async def _call(self, action: str, payload: dict[str, Any]) -> Any:
        while True:
            with suppress(OSError, WebSocketException):
                self._socket = self._socket or await connect(
                    self._url, subprotocols=[self._protocol], proxy=None
                )
                await self._socket.send(json.dumps([2, "call", action, payload]))
                self.repeats += 1
                while (frame := json.loads(await self._socket.recv()))[0] == 2:
                    await self._socket.send(json.dumps([3, frame[1], {"status": "Accepted"}]))
                if frame[0] == 3:
                    self.repeats -= 1
                    return frame[2]
            self._socket = None
            await asyncio.sleep(0.05)


def _now() -> str:
    return datetime.now(UTC).isoformat(timespec="milliseconds")


async def survive(kills: int, directory: Path) -> dict[str, int]:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    site = {
        "ocpp": {"host": "127.0.0.1", "port": port},
        "http": {"port": 0},
        "circuits": [{"id": "main", "limit_a": 63}],
        "chargers": [{"id": f"CP{number}", "circuit": "main"} for number in range(CHARGERS)],
    }
    (directory / "site.yaml").write_text(json.dumps(site))
    chargers, stop, moments = [Charger(n, port) for n in range(CHARGERS)], asyncio.Event(), random.Random(0)
    traffic = asyncio.gather(*(charger.run(stop) for charger in chargers))
    for life in range(kills + 1):
        command = [sys.executable, "-m", "ampgate", "run", str(directory / "site.yaml")]
        with subprocess.Popen(command, stderr=subprocess.DEVNULL) as gateway:
            try:
                before = [len(charger.acknowledged) for charger in chargers]
                async with asyncio.timeout(60):
                    while before == [len(charger.acknowledged) for charger in chargers]:
                        await asyncio.sleep(0.01)
                    await asyncio.sleep(moments.uniform(0, 0.5))
                    if life == kills:
                        stop.set()
                        await traffic
            finally:
                gateway.kill()
    with closing(sqlite3.connect(directory / "ampgate-data/ampgate.db")) as db:
        stored = Counter(db.execute("SELECT id_tag, energy_wh FROM sessions WHERE ended IS NOT NULL"))
        stored["running", 0] = db.execute("SELECT count(*) FROM sessions WHERE ended IS NULL").fetchone()[0]
    acknowledged = Counter(item for charger in chargers for item in charger.acknowledged.items())
    return {
        "acknowledged": acknowledged.total(),
        "messages_cut_off": sum(charger.repeats for charger in chargers),
        "lost_or_wrong": (acknowledged - stored).total(),
        "surplus": (stored - acknowledged).total(),
    }


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        print(asyncio.run(survive(int(sys.argv[1]) if sys.argv[1:] else 50, Path(scratch))))
