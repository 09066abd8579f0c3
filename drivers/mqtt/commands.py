"""Commands from the broker. Each is answered on PREFIX/result."""

import json
import logging
from collections import deque
from urllib.parse import unquote

from pydantic import ValidationError

from drivers.mqtt.broker import Broker, Message
from drivers.mqtt.questions import explained
from drivers.mqtt.side_tasks import SideTasks
from gateway.chargers.connector.live import LiveConnector
from gateway.chargers.connector.steering import Steering
from gateway.errors import InputError, StoreError
from gateway.runtime.gateway import Gateway
from gateway.runtime.outside_limits import LimitRequest
from gateway.runtime.plans.outside_series import SeriesRequest
from gateway.sessions.needs import NeedRequest
from gateway.site.energy import SERIES_KINDS

log = logging.getLogger(__name__)

ACTOR = "mqtt"
MOST_IN_A_SECOND = 50
MOST_OPEN = 250


class Commands:
    def __init__(self, gateway: Gateway, broker: Broker, prefix: str) -> None:
        self._gateway = gateway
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
        now_s = self._gateway.clock.now_s()
        if len(self._latest_s) == MOST_IN_A_SECOND and now_s < self._latest_s[0] + 1:
            raise InputError(f"More than {MOST_IN_A_SECOND} commands came in a second. Send it again.")
        if len(self._open) >= MOST_OPEN:
            raise InputError(f"{MOST_OPEN} commands are waiting for the disk. Send it again later.")
        self._latest_s.append(now_s)

    async def _carry_out(self, levels: list[str], text: str) -> None:
        operator = self._gateway.operator
        match levels:
            case ["site", "set", "policy"]:
                await operator.choose_policy(ACTOR, text.lower())
            case ["site", "set", "series", name] if kind := next(
                (k for k in SERIES_KINDS if k == name), None
            ):
                series = SeriesRequest.model_validate_json(text).series(self._gateway.site.file.timezone)
                await self._gateway.planner.series.put(ACTOR, kind, series)
            case ["connector", charger, number, "set", "need"]:
                await operator.declare_need(
                    ACTOR, self._connector(charger, number), NeedRequest.model_validate_json(text)
                )
            case ["connector", charger, number, "set", field]:
                value = None if text.lower() == "null" else text.lower()
                await operator.steer(
                    ACTOR, self._connector(charger, number), Steering.model_validate({field: value})
                )
            case ["circuit", circuit, "set", "limit", source] if circuit in self._gateway.site.circuits:
                if text.lower() == "null":
                    await self._gateway.limits.lift(ACTOR, circuit, source)
                else:
                    await self._gateway.limits.put(
                        ACTOR, circuit, source, LimitRequest.model_validate_json(text)
                    )
            case _:
                raise InputError("There is no such command or circuit. docs/mqtt.md lists them.")

    def _connector(self, charger_id: str, number: str) -> LiveConnector:
        charger = self._gateway.chargers.get(charger_id)
        for own, connector in charger.connectors.items() if charger else ():
            if str(own) == number:
                return connector
        raise InputError("The site file has no such connector. Check the topic.")
