"""Our calls to one charger. OCPP-J allows one at a time, so limits go ahead of everything that can wait."""

import asyncio
import itertools
import secrets
from collections.abc import Awaitable, Callable
from dataclasses import dataclass, field
from enum import IntEnum

from drivers.ocpp import frames
from drivers.ocpp.frames import Failure, Json, Result

NO_ANSWER = "NoAnswer"
NOT_SENT = "NotSent"


class Urgency(IntEnum):
    LIMIT = 0
    ROUTINE = 1


# A routine call that hangs holds up the next limit, so it is given up sooner.
TIMEOUTS_S = {Urgency.LIMIT: 30.0, Urgency.ROUTINE: 8.0}

Reply = Result | Failure


@dataclass(order=True, slots=True)
class _Pending:
    urgency: Urgency
    number: int
    action: str = field(compare=False)
    payload: Json | Callable[[], Json] = field(compare=False)
    reply: asyncio.Future[Reply] = field(compare=False)


class Calls:
    def __init__(self, send: Callable[[bytes], Awaitable[None]]) -> None:
        self._send = send
        self._queue: asyncio.PriorityQueue[_Pending] = asyncio.PriorityQueue()
        self._numbers = itertools.count(1)
        # A charger may answer a call from its last connection on this one.
        self._prefix = secrets.token_hex(4)
        self._awaited: tuple[str, asyncio.Future[Reply]] | None = None
        self._is_closed = False

    async def call(self, action: str, payload: Json | Callable[[], Json], urgency: Urgency) -> Reply:
        """A payload that holds the time can be given as a function, which is called when its turn comes."""
        if self._is_closed:
            return Failure("", NOT_SENT)
        reply: asyncio.Future[Reply] = asyncio.get_running_loop().create_future()
        self._queue.put_nowait(_Pending(urgency, next(self._numbers), action, payload, reply))
        return await reply

    def resolve(self, reply: Reply) -> bool:
        """Returns False if nobody is waiting for this reply."""
        if self._awaited is None or self._awaited[0] != reply.id or self._awaited[1].done():
            return False
        self._awaited[1].set_result(reply)
        return True

    async def run(self) -> None:
        """Cancel it when the connection ends; every caller then gets its answer."""
        try:
            while True:
                pending = await self._queue.get()
                if pending.reply.cancelled():
                    continue
                reply: Reply = Failure("", NO_ANSWER)
                try:
                    reply = await self._exchange(pending)
                finally:
                    if not pending.reply.done():
                        pending.reply.set_result(reply)
        finally:
            self._is_closed = True
            while not self._queue.empty():
                if not (future := self._queue.get_nowait().reply).done():
                    future.set_result(Failure("", NOT_SENT))

    async def _exchange(self, pending: _Pending) -> Reply:
        message_id = f"{self._prefix}-{pending.number}"
        answer: asyncio.Future[Reply] = asyncio.get_running_loop().create_future()
        self._awaited = (message_id, answer)
        payload = pending.payload() if callable(pending.payload) else pending.payload
        try:
            async with asyncio.timeout(TIMEOUTS_S[pending.urgency]):
                await self._send(frames.call(message_id, pending.action, payload))
                return await answer
        except TimeoutError:
            return Failure(message_id, NO_ANSWER)
