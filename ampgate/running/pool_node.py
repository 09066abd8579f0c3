"""What `ampgate pool` runs: a parent on a broker, and perhaps a member of another."""

import asyncio
import json
import logging
import math
from functools import partial
from pathlib import Path
from urllib.parse import unquote

import msgspec

from drivers.mqtt.broker import Broker, Message
from drivers.mqtt.pool_member import TICK_S, PoolMember, member_topic
from drivers.mqtt.questions import Answerer, Asker
from drivers.mqtt.topics import pool_topic
from drivers.tasks import in_background
from gateway.flexibility.aggregator import Aggregator
from gateway.pool.membership import Membership
from gateway.pool.parent import Parent
from gateway.pool.settings import PoolFile
from gateway.pool.sharing import rounded_up
from gateway.ports.clock import Clock
from gateway.ports.pool import Request
from gateway.runtime.pool_link import PATIENCE_S
from gateway.runtime.records.alerts import AlertBoard
from gateway.site.problems import listed
from gateway.values.alert import Alert
from gateway.values.phases import PHASES, Currents, on_phases, smaller

log = logging.getLogger(__name__)

STATUS_EVERY_S = 5.0
MOST_UNREAD = 20


class PoolNode:
    def __init__(self, file: PoolFile, directory: Path, clock: Clock) -> None:
        """Raises `InputError`."""
        self.broker = broker = Broker(file.mqtt, directory, pool_topic(file.name))
        self.parent = Parent(file, clock.now_s())
        self.alerts = AlertBoard()
        self._file = file
        self._clock = clock
        self._unread: dict[str, tuple[str, float]] = {}  # by member: why its request was of no use, and when
        self._above: Membership | None = None
        self._first_asked_s = math.inf
        asker, members = Asker(broker), pool_topic(file.name, "members")
        broker.subscribe(f"{members}/+/flex/answer", asker.take)
        ask = Aggregator(
            {m.id: partial(asker.ask, pool_topic(file.name, "members", m.id, "flex")) for m in file.members}
        ).ask
        self._parts: list[Broker | Answerer | PoolMember] = [
            broker,
            Answerer(broker, pool_topic(file.name, "flex"), ask),
        ]
        if file.limit_a:
            broker.subscribe(f"{members}/+/request", self._take)
        if file.parent:
            self._parts.append(Answerer(broker, member_topic(file.parent, "flex"), ask))
        if file.parent and file.limit_a:
            self._above = Membership(file.fallback_a, clock.now_s())
            self._parts.append(PoolMember(broker, file.parent, self._above.take, self._request))

    async def run(self) -> None:
        log.info("The pool %s runs with %d members", self._file.name, len(self._file.members))
        async with in_background(*(part.run() for part in self._parts)):
            while True:
                for _ in range(round(STATUS_EVERY_S / TICK_S)):
                    await asyncio.sleep(TICK_S)
                    if self._file.limit_a:
                        await self._grant()
                self.alerts.show(self._alerts(self._clock.now_s()), self._clock.utc_now())
                await self.broker.publish(pool_topic(self._file.name, "status"), json.dumps(self._status()))

    def _limit_a(self) -> Currents:
        own_a = on_phases(self._file.limit_a or 0.0, PHASES)
        return smaller(own_a, self._above.limit_a(self._clock.now_s())) if self._above else own_a

    async def _grant(self) -> None:
        above, now_s = self._above, self._clock.now_s()
        if above and not above.grant and now_s < self._first_asked_s + PATIENCE_S:
            return  # after a restart, nobody is cut for want of a grant that is on its way
        hold_s = above.grant.hold_s if above and above.grant else 0.0
        for member, grant in self.parent.grants(self._limit_a(), now_s, hold_s).items():
            log.debug("%s: %s A", member, grant.limit_a)
            await self.broker.publish(
                pool_topic(self._file.name, "members", member, "grant"), msgspec.json.encode(grant)
            )

    def _request(self) -> Request | None:
        """While we cannot tell what our members hold, we stay silent, and so stay booked."""
        assert self._above
        now_s = self._clock.now_s()
        if self.parent.awaited(now_s):
            return None
        self._first_asked_s = min(self._first_asked_s, now_s)
        return self._above.request(
            self.parent.demand(now_s, self._file.limit_a or 0.0), self.parent.lease_s, now_s
        )

    async def _take(self, message: Message) -> None:
        member, now_s = unquote(message.topic.split("/")[-2]), self._clock.now_s()
        if message.is_retained or not message.payload:
            return
        try:
            if member not in self.parent.members:
                raise ValueError("the pool's file does not list it")
            self.parent.take(member, msgspec.json.decode(message.payload, type=Request), now_s)
        except (ValueError, RecursionError, msgspec.DecodeError) as error:
            if member in self._unread or len(self._unread) < MOST_UNREAD:
                self._unread[member] = (str(error)[:200], now_s)

    def _alerts(self, now_s: float) -> list[Alert]:
        if self.broker.trouble:
            return [Alert("mqtt", "broker", self.broker.trouble)]
        self._unread = {name: own for name, own in self._unread.items() if now_s < own[1] + 60}
        alerts = [
            Alert("unread", name, f"A request of {name[:64]!r} is ignored: {why!r}")
            for name, (why, _) in self._unread.items()
        ]
        if not self._file.limit_a:
            return alerts
        if awaited := self.parent.awaited(now_s):
            message = (
                f"Nothing is granted until {listed(awaited)} can be heard, "
                f"or any earlier grant has run out ({self.parent.lease_s:g} s)."
            )
            return [*alerts, Alert("waiting", "members", message)]
        for name, member in self.parent.members.items():
            if self.parent.is_silent(member, now_s):
                alerts.append(Alert("silent", name, f"{name} is silent, so what it may draw stays booked."))
            elif trouble := self.parent.trouble(member, now_s):
                alerts.append(Alert("member", name, f"{name} gets only its fallback, since {trouble}."))
        if self._above and self._above.ungranted_s(now_s) > PATIENCE_S:
            alerts.append(
                Alert("parent", "parent", "The pool above grants nothing, so this one keeps to its fallback.")
            )
        elif self._above and self._above.grant and (trouble := self._above.grant.trouble):
            alerts.append(
                Alert("parent", "parent", f"The pool above grants only the fallback, since {trouble}.")
            )
        return alerts

    def _status(self) -> dict[str, object]:
        parent, now_s, is_sharing = self.parent, self._clock.now_s(), self._file.limit_a is not None
        members = {
            name: {
                "heard": not parent.is_silent(own, now_s),
                "grant_a": own.granted_a,
                "booked_a": rounded_up(parent.booked_a(own, now_s)),
            }
            for name, own in parent.members.items()
            if is_sharing
        }
        alerts = [standing.alert.message for standing in self.alerts.standing]
        return {
            "v": 1,
            "limit_a": self._limit_a() if is_sharing else None,
            "members": members,
            "alerts": alerts,
        }
