"""Messages waiting to be sent, in the order in which things happened."""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any

from simulators.devices.wallbox.settings import Settings
from simulators.devices.wallbox.waiting import Alarm

MAX_MESSAGES = 2000


class Kind(Enum):
    LIVE = auto()  # worthless later, so lost with the link
    REQUESTED = auto()  # the same, but may go before the boot is accepted
    TRANSACTION = auto()  # kept until acknowledged
    EVENT = auto()  # the same, but about no transaction
    SAMPLE = auto()  # the same, but the first to go when the outbox is full

    @property
    def durable(self) -> bool:
        return self in (Kind.TRANSACTION, Kind.EVENT, Kind.SAMPLE)


@dataclass(eq=False)
class Message:
    kind: Kind
    build: Callable[[], object]  # called at each attempt, since a 1.6 transaction id comes late
    on_reply: Callable[[Any], None] | None = None  # gets None if the message is given up
    refusals: int = 0
    transaction_id: int | str | None = None  # as far as it was known when the message was made


class Outbox:
    def __init__(self, settings: Settings) -> None:
        self.online = False  # whether the central system has accepted the boot and can hear us
        self.alarm = Alarm()
        self._settings = settings
        self._messages: deque[Message] = deque()
        self._retry_at_s = -math.inf

    def put(self, message: Message) -> None:
        if message.kind is Kind.LIVE and not self.online:
            return
        if len(self._messages) >= MAX_MESSAGES:
            self._messages.remove(
                next((m for m in self._messages if m.kind is Kind.SAMPLE), self._messages[0])
            )
        self._messages.append(message)
        self.alarm.ring()

    def next(self, now_s: float) -> Message | None:
        """The first that may go now. One awaiting its retry holds up only other transaction messages."""
        for message in self._messages:
            held = message.kind.durable and now_s < self._retry_at_s
            if message.kind is Kind.REQUESTED or (self.online and not held):
                return message
        return None

    def transaction_ids(self) -> set[int | str]:
        return {message.transaction_id for message in self._messages if message.transaction_id is not None}

    def next_retry_s(self, now_s: float) -> float:
        return self._retry_at_s if self._retry_at_s > now_s else math.inf

    def finish(self, message: Message, reply: object | None) -> None:
        if message in self._messages:
            self._messages.remove(message)
            if message.on_reply:
                message.on_reply(reply)

    def unanswered(self, message: Message) -> None:
        """Silence says nothing against a transaction message, so that is tried for ever."""
        if not message.kind.durable:
            self.finish(message, None)

    def refused(self, message: Message, now_s: float) -> None:
        message.refusals += 1
        if message.kind.durable and message.refusals < self._settings.message_attempts:
            self._retry_at_s = now_s + message.refusals * self._settings.retry_interval_s
        else:
            self.finish(message, None)

    def drop_live_messages(self) -> None:
        self._messages = deque(message for message in self._messages if message.kind.durable)
