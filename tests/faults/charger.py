"""The OCPP side of a charger. It is driven by callbacks, since a site-day has to take seconds."""

import asyncio
import itertools
from collections import Counter, deque
from dataclasses import dataclass

from msgspec import json

from simulators.devices.wallbox.profiles import ProfileStore, Purpose
from tests.faults import wording
from tests.faults.answers import answer
from tests.faults.charger_clock import ChargerClock
from tests.faults.reporting import FULL
from tests.faults.socket_outlet import Outlet

CALL_TIMEOUT_S, HEARTBEAT_S = 20, 60
MOST_WAITING = 3  # statuses and readings, for each connector


@dataclass
class Session:
    tag: str  # no other has it
    connector: int
    start_wh: int | None  # None without a meter
    id: int | str | None = None
    stop_wh: int | None = None
    events: int = 0


class Charger:
    def __init__(self, connectors, words, surroundings, rng, referee, dial):
        self.id, self.words, self.rng, self.referee = connectors[0].id.charger, words, rng, referee
        self.reporting = surroundings.reporting.get(self.id, FULL)
        self.profiles, self.clock = ProfileStore(), ChargerClock(surroundings.start)
        self.outlets = [Outlet(connector, self, surroundings.mains_v) for connector in connectors]
        self.weather = None  # or lossy, late, repeating, silent, offline
        self.sets_its_clock, self.has_power, self.ignores_limits = True, True, False
        self.line, self.profile_writes = None, 0
        self.seen = Counter()  # kinds of car and answer, to show that a day had them
        self._dial, self._loop = dial, asyncio.get_running_loop()
        self._kept, self._fleeting = deque(), []  # starts and stops are repeated until they are answered
        self._awaited = self._timer = None
        self._has_booted, self._numbers = False, itertools.count(1)
        self._loop.call_later(rng.uniform(0, 3), self._connect)

    def plug(self, outlet, car):
        outlet.car = car
        if self.has_power:
            self._begin(outlet)

    def unplug(self, outlet):
        self._end(outlet)
        outlet.car = None

    def cut_power(self):
        self.has_power, self._has_booted = False, False
        if self.line:
            self.line.hang_up()
        for outlet in self.outlets:
            self._end(outlet)

    def restore_power(self):
        self.has_power = True
        for outlet in self.outlets:
            if outlet.car and not outlet.session:
                self._begin(outlet)

    def review(self):
        for outlet in self.outlets:
            outlet.review()

    def set_clock(self, offset_s):
        if abs(step_s := offset_s - self.clock.offset_s) > 2:
            self.clock.offset_s = offset_s
            for outlet in self.outlets:
                outlet.follow_clock(step_s)

    def line_lost(self):
        self.line = self._awaited = None
        for outlet in self.outlets:
            outlet.told_status = None
        self._fleeting.clear()
        self.referee.note_contact(self)
        self._loop.call_later(self.rng.uniform(1, 5), self._connect)

    def receive(self, data):
        kind, message_id, *rest = json.decode(data)
        if kind == 2:
            self.line.send_up(json.encode([3, message_id, answer(self, *rest)]))
        elif self._awaited and self._awaited[0] == message_id and kind == 3:
            _, on_reply = self._awaited
            self._awaited = None
            if on_reply:
                on_reply(rest[0])
            self._send_next()

    def report_reading(self, outlet):
        if session := outlet.session:
            at, values = self._now(), wording.sampled_values(outlet, self.reporting.measures)
            self._say(outlet, lambda: self.words.reading(at, session, wording.meter_value(at, values)))

    def report_status(self, outlet):
        session, at = outlet.session, self._now()
        status = "Charging" if outlet.draw_a else "SuspendedEV" if outlet.offer_a else "SuspendedEVSE"
        status = status if session else "Available"
        if status != outlet.told_status:
            outlet.told_status = status
            self._say(outlet, lambda: self.words.status(at, outlet.number, status, session))

    def _connect(self):
        if self.has_power and self.weather not in ("offline", "silent"):
            self.line = self._dial(self)
        if not self.line:
            self._loop.call_later(self.rng.uniform(1, 5), self._connect)
            return
        self.referee.note_contact(self)
        for outlet in self.outlets:
            # A change while it had no line went untold. A plain charger waits to be asked, as the pinned days need.
            if self.reporting != FULL:
                outlet.told_status = None
            self.report_status(outlet)

    def _begin(self, outlet):
        tag = f"{self.id}-{next(self._numbers)}"
        session = outlet.session = Session(tag, outlet.number, self._register_wh(outlet))
        message = self.words.start(self._now(), session)

        def started(reply):
            session.id = reply.get("transactionId", session.tag)
            self.referee.acknowledged(session, has_ended=False)

        self._kept.append((lambda: message, started))
        outlet.switch(is_live=True)
        if self.reporting.has_meter:
            self._loop.call_later(self.reporting.period_s, self._keep_reporting, outlet, session)
        self.report_status(outlet)

    def _end(self, outlet):
        session, outlet.session, at = outlet.session, None, self._now()
        if session:
            session.stop_wh = self._register_wh(outlet)
            self._fleeting = [waiting for waiting in self._fleeting if waiting[0] is not outlet]
            self._kept.append(
                (
                    lambda: self.words.stop(at, session),
                    lambda _: self.referee.acknowledged(session, has_ended=True),
                )
            )
            self.profiles.clear(connector=outlet.number, purpose=Purpose.TX)
            outlet.switch(is_live=False)

    def _register_wh(self, outlet):
        return outlet.register_wh() if self.reporting.has_meter else None

    def _keep_reporting(self, outlet, session):
        if session is outlet.session:
            self.report_reading(outlet)
            self._loop.call_later(self.reporting.period_s, self._keep_reporting, outlet, session)

    def _say(self, outlet, build):
        if self.line:
            own = [waiting for waiting in self._fleeting if waiting[0] is outlet]
            if len(own) == MOST_WAITING:
                self._fleeting.remove(own[0])
            self._fleeting.append((outlet, build))
            self._send_next()

    def _send_next(self):
        if self._awaited or not self.line:
            return
        if not self._has_booted:
            self._call(self.words.boot, self._booted)
        elif self._kept:
            build, on_reply = self._kept[0]
            self._call(build(), lambda reply: (self._kept.popleft(), on_reply(reply)))
        elif self._fleeting:
            _, build = self._fleeting.pop(0)
            self._call(build(), None)

    def _call(self, message, on_reply):
        self._awaited, self._called_s = (str(next(self._numbers)), on_reply), self._loop.time()
        self._timer = self._timer or self._loop.call_later(CALL_TIMEOUT_S, self._tick)
        self.line.send_up(json.encode([2, self._awaited[0], *message]))

    def _tick(self):
        """One timer serves both timeouts and heartbeats."""
        waited_s = self._loop.time() - self._called_s + 1e-3
        if self._awaited and waited_s >= CALL_TIMEOUT_S:
            self._awaited = None
            self._send_next()
        elif self.line and not self._awaited and waited_s >= HEARTBEAT_S:
            self._call(("Heartbeat", {}), self._take_time)
        self._timer = self._loop.call_later(CALL_TIMEOUT_S, self._tick)

    def _booted(self, reply):
        self._has_booted = True
        self._take_time(reply)

    def _take_time(self, reply):
        if self.sets_its_clock:
            clock = self.clock
            self.set_clock(clock.offset_s + wording.unix_s(reply["currentTime"]) + 0.5 - clock.calendar_s())

    def _now(self):
        return wording.stamp(self.clock.calendar_s())
