"""Questions about flexibility: each goes to TOPIC/ask, and is answered on TOPIC/answer with the same `ref`."""

import asyncio
import json
import logging
import secrets
from contextlib import suppress

from pydantic import ValidationError

from drivers.mqtt.broker import Broker, Message
from drivers.mqtt.side_tasks import SideTasks
from gateway.errors import InputError, StoreError
from gateway.ports.flexibility import Answer, Ask, Question

log = logging.getLogger(__name__)

MOST_OPEN = 16


def explained(failure: ValidationError) -> str:
    return "; ".join(f"{'.'.join(map(str, e['loc'])) or 'payload'}: {e['msg']}" for e in failure.errors()[:5])


class Answerer:
    """Each question has a task of its own, since a grant must not wait behind a solver."""

    def __init__(self, broker: Broker, topic: str, ask: Ask) -> None:
        self._broker = broker
        self._topic = topic
        self._ask = ask
        self._open = SideTasks()
        broker.subscribe(f"{topic}/ask", self._take)

    async def run(self) -> None:
        await self._open.run()

    async def _take(self, message: Message) -> None:
        if message.is_retained or not message.payload:
            return
        if len(self._open) >= MOST_OPEN:
            await self._send(
                message, Answer(error=f"{MOST_OPEN} questions are open already. Ask again later.")
            )
            return
        self._open.start(self._answer(message))

    async def _answer(self, message: Message) -> None:
        try:
            answer = await self._ask(Question.model_validate_json(message.payload))
        except ValidationError as failure:
            answer = Answer(error=explained(failure))
        except (InputError, StoreError) as failure:
            answer = Answer(error=str(failure))
        except Exception:
            log.exception("Answering on %s failed", self._topic)
            answer = Answer(error="Answering failed. The log says why.")
        await self._send(message, answer)

    async def _send(self, question: Message, answer: Answer) -> None:
        with suppress(ValueError, LookupError, TypeError, RecursionError):
            answer.ref = str(json.loads(question.payload)["ref"])[:64].encode("utf-8", "replace").decode()
        await self._broker.publish(f"{self._topic}/answer", answer.model_dump_json())


class Asker:
    def __init__(self, broker: Broker) -> None:
        self._broker = broker
        self._open: dict[tuple[str, str], asyncio.Future[Answer]] = {}

    async def ask(self, topic: str, question: Question) -> Answer:
        """It waits for ever, so give it a timeout. Raises `InputError` on a refusal."""
        key = (f"{topic}/answer", secrets.token_hex(8))
        self._open[key] = asyncio.get_running_loop().create_future()
        try:
            if not await self._broker.publish(
                f"{topic}/ask", question.model_copy(update={"ref": key[1]}).model_dump_json()
            ):
                raise InputError("The broker is out of reach.")
            answer = await self._open[key]
        finally:
            del self._open[key]
        if answer.error:
            raise InputError(answer.error)
        return answer

    async def take(self, message: Message) -> None:
        """Subscribe this to the answers."""
        with suppress(ValidationError):
            answer = Answer.model_validate_json(message.payload)
            if (waiting := self._open.get((message.topic, answer.ref))) and not waiting.done():
                waiting.set_result(answer)
