"""A member's requests and grants on the broker. A gateway and a nested pool both use it."""

import asyncio
import logging
from collections.abc import Callable
from contextlib import suppress

import msgspec

from drivers.mqtt.broker import Broker, Message
from drivers.mqtt.topics import pool_topic
from gateway.ports.pool import Grant, Request
from gateway.site.mqtt import PoolMembership

log = logging.getLogger(__name__)

TICK_S = 0.5


def member_topic(names: PoolMembership, *levels: str) -> str:
    return pool_topic(names.name, "members", names.member, *levels)


class PoolMember:
    def __init__(
        self,
        broker: Broker,
        names: PoolMembership,
        take_grant: Callable[[Grant], None],
        request: Callable[[], Request | None],
    ) -> None:
        self._broker = broker
        self._topic = member_topic(names, "request")
        self._take_grant = take_grant
        self._request = request
        broker.subscribe(member_topic(names, "grant"), self._take)

    async def run(self) -> None:
        """A request that cannot be sent is lost like any other. The next one says it all again."""
        has_failed = False
        while True:
            await asyncio.sleep(TICK_S)
            try:
                if request := self._request():
                    await self._broker.publish(self._topic, msgspec.json.encode(request))
                has_failed = False
            except Exception:
                if not has_failed:
                    log.exception("Working out the request to the pool failed")
                has_failed = True

    async def _take(self, message: Message) -> None:
        with suppress(ValueError, RecursionError, msgspec.DecodeError):
            self._take_grant(msgspec.json.decode(message.payload, type=Grant))
