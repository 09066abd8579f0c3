"""Commands from the broker. Each is answered on PREFIX/result."""

import json
import logging
from collections import deque
from urllib.parse import unquote

from pydantic import ValidationError

from drivers.mqtt.broker import Broker, Message
from drivers.mqtt.questions import explained
from drivers.mqtt.side_tasks import SideTasks
from gateway.errors import InputError, StoreError
from gateway.ports.hosts import RemoteHost
from gateway.site.energy import SERIES_KINDS
from gateway.site.topology import ConnectorId

log = logging.getLogger(__name__)

ACTOR = "mqtt"
MOST_IN_A_SECOND = 50
MOST_OPEN = 250


class Commands:
    def __init__(self, host: RemoteHost, broker: Broker, prefix: str) -> None:
        self._host = host
        self._broker = broker
        self._prefix = prefix
        self._latest_s: deque[float] = deque(maxlen=MOST_IN_A_SECOND)
        self._open = SideTasks()
        for levels in ("site/set/+", "connector/+/+/set/+", "circuit/+/set/limit/+", "site/set/series/+"):
            broker.subscribe(f"{self._prefix}/{levels}", self._handle)

    async def run(self) -> None:
        await self._open.run()

    async def _handle(self, message: Message) -> None:
        if not message.payload:
            return  # a retained command being removed
        try:
            self._admit(message)
        except InputError as refusal:
            await self._send_result(message, str(refusal))
        else:
            # Each is in force before it first waits for the disk, so commands act in the order they came.
            self._open.start(self._answer(message))

    async def _answer(self, message: Message) -> None:
        error = None
        try:
            levels = [unquote(level) for level in message.topic.removeprefix(f"{self._prefix}/").split("/")]
            await self._carry_out(levels, message.payload.decode("utf-8-sig", "replace").strip())
        except ValidationError as failure:
            error = explained(failure)
        except (InputError, StoreError) as failure:
            error = str(failure)
        except Exception:
            log.exception("A command from the broker failed")
            error = "The command failed. The log says why."
        await self._send_result(message, error)

    async def _send_result(self, message: Message, error: str | None) -> None:
        result = {"topic": message.topic, "ok": error is None, "error": error}
        await self._broker.publish(f"{self._prefix}/result", json.dumps(result))

    def _admit(self, message: Message) -> None:
        # A series carries its own dates, so an old one does no harm.
        if message.is_retained and not message.topic.startswith(f"{self._prefix}/site/set/series/"):
            raise InputError("A retained command would repeat at every start. Publish it without retain.")
        now_s = self._host.clock.now_s()
        if len(self._latest_s) == MOST_IN_A_SECOND and now_s < self._latest_s[0] + 1:
            raise InputError(f"More than {MOST_IN_A_SECOND} commands came in a second. Send it again.")
        if len(self._open) >= MOST_OPEN:
            raise InputError(f"{MOST_OPEN} commands are waiting for the disk. Send it again later.")
        self._latest_s.append(now_s)

    async def _carry_out(self, levels: list[str], text: str) -> None:
        host, is_null = self._host, text.lower() == "null"
        match levels:
            case ["site", "set", "policy"]:
                await host.choose_policy(ACTOR, text.lower())
            case ["site", "set", "series", name] if kind := next(
                (k for k in SERIES_KINDS if k == name), None
            ):
                await host.put_series(ACTOR, kind, text)
            case ["connector", charger, number, "set", "need"]:
                await host.declare_need(ACTOR, self._connector(charger, number), text)
            case ["connector", charger, number, "set", field]:
                await host.steer(
                    ACTOR, self._connector(charger, number), {field: None if is_null else text.lower()}
                )
            case ["circuit", circuit, "set", "limit", source] if circuit in host.site.circuits:
                if is_null:
                    await host.lift_limit(ACTOR, circuit, source)
                else:
                    await host.put_limit(ACTOR, circuit, source, text)
            case _:
                raise InputError("There is no such command or circuit. docs/mqtt.md lists them.")

    def _connector(self, charger_id: str, number: str) -> ConnectorId:
        for key in self._host.site.connectors:
            if (key.charger, str(key.number)) == (charger_id, number):
                return key
        raise InputError("The site file has no such connector. Check the topic.")
