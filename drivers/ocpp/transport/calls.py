"""Our calls to one charger. OCPP-J allows one at a time, so limits go ahead of everything that can wait."""

import asyncio
import heapq
import itertools
import secrets
from collections.abc import Awaitable, Callable
from contextlib import suppress
from dataclasses import dataclass, field
from enum import IntEnum

from drivers.ocpp.transport import frames
from drivers.ocpp.transport.frames import Failure, Json, Result

NO_ANSWER = "NoAnswer"
NOT_SENT = "NotSent"


class Urgency(IntEnum):
    LIMIT = 0
    ROUTINE = 1


# A routine call that hangs holds up the next limit, so it is given up sooner.
TIMEOUTS_S = {Urgency.LIMIT: 30.0, Urgency.ROUTINE: 8.0}
# After this, a waiting limit no longer queues behind a call that may be lost. A late answer still counts.
OVERTAKEN_AFTER_S = 5.0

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
        self._queue: list[_Pending] = []  # a heap
        self._numbers = itertools.count(1)
        # A charger may answer a call from its last connection on this one.
        self._prefix = secrets.token_hex(4)
        self._unanswered: dict[str, tuple[_Pending, asyncio.TimerHandle]] = {}  # by message id
        self._has_news = asyncio.Event()
        self._is_closed = False

    async def call(self, action: str, payload: Json | Callable[[], Json], urgency: Urgency) -> Reply:
        """A payload that holds the time can be given as a function, which is called when its turn comes."""
        if self._is_closed:
            return Failure("", NOT_SENT)
        reply: asyncio.Future[Reply] = asyncio.get_running_loop().create_future()
        heapq.heappush(self._queue, _Pending(urgency, next(self._numbers), action, payload, reply))
        self._has_news.set()
        return await reply

    def resolve(self, reply: Reply) -> bool:
        """Returns False if nobody is waiting for this reply."""
        if reply.id not in self._unanswered:
            return False
        pending, timeout = self._unanswered.pop(reply.id)
        timeout.cancel()
        if not pending.reply.done():
            pending.reply.set_result(reply)
        self._has_news.set()
        return True

    def give_up(self) -> None:
        """Stop waiting for answers to the calls already sent, as when the charger turns out to have just booted."""
        for message_id in list(self._unanswered):
            self.resolve(Failure(message_id, NO_ANSWER))

    async def run(self) -> None:
        """Cancel it when the connection ends; every caller then gets its answer."""
        try:
            while True:
                await self._until(lambda: bool(self._queue))
                pending = heapq.heappop(self._queue)
                if not pending.reply.cancelled():
                    await self._exchange(pending)
        finally:
            self._is_closed = True
            self.give_up()
            for pending in self._queue:
                if not pending.reply.done():
                    pending.reply.set_result(Failure("", NOT_SENT))

    async def _exchange(self, pending: _Pending) -> None:
        message_id = f"{self._prefix}-{pending.number}"
        timeout = asyncio.get_running_loop().call_later(
            TIMEOUTS_S[pending.urgency], self.resolve, Failure(message_id, NO_ANSWER)
        )
        self._unanswered[message_id] = (pending, timeout)
        payload = pending.payload() if callable(pending.payload) else pending.payload
        with suppress(TimeoutError):
            async with asyncio.timeout(OVERTAKEN_AFTER_S):
                await self._send(frames.call(message_id, pending.action, payload))
                await self._until(lambda: message_id not in self._unanswered)
        await self._until(lambda: not self._unanswered or self._a_limit_waits())

    def _a_limit_waits(self) -> bool:
        return bool(self._queue) and self._queue[0].urgency is Urgency.LIMIT

    async def _until(self, condition: Callable[[], bool]) -> None:
        while not condition():
            self._has_news.clear()
            await self._has_news.wait()
