"""The OCPP side of a plain charger. It is driven by callbacks, since a site-day has to take seconds."""

import asyncio
import itertools
from collections import deque
from dataclasses import dataclass

from msgspec import json

from simulators.devices.wallbox.profiles import Purpose
from tests.faults import wording
from tests.faults.socket_outlet import Outlet

CALL_TIMEOUT_S, REPORT_EVERY_S, HEARTBEAT_S = 20, 10, 60


@dataclass
class Session:
    tag: str  # no other has it
    start_wh: int
    id: int | str | None = None
    stop_wh: int | None = None
    events: int = 0


class Charger:
    def __init__(self, connector, words, rng, referee, dial):
        self.id, self.words, self.rng = connector.id.charger, words, rng
        self.outlet = Outlet(connector, referee, self._report_status)
        self.weather = None  # or lossy, late, repeating, silent, offline
        self.sets_its_clock, self.has_power = True, True
        self.line, self.session, self.profile_writes = None, None, 0
        self._referee, self._dial, self._loop = referee, dial, asyncio.get_running_loop()
        self._kept, self._fleeting = deque(), deque()  # starts and stops are repeated until they are answered
        self._awaited = self._timer = self._status = None
        self._has_booted, self._numbers = False, itertools.count(1)
        self._loop.call_later(rng.uniform(0, 3), self._connect)

    def plug(self, car):
        self.outlet.car = car
        if self.has_power:
            self._begin()

    def unplug(self):
        self._end()
        self.outlet.car = None

    def cut_power(self):
        self.has_power, self._has_booted = False, False
        if self.line:
            self.line.hang_up()
        self._end()

    def restore_power(self):
        self.has_power = True
        if self.outlet.car and not self.session:
            self._begin()

    def line_lost(self):
        self.line = self._awaited = self._status = None
        self._fleeting.clear()
        self._referee.note_contact(self)
        self._loop.call_later(self.rng.uniform(1, 5), self._connect)

    def receive(self, data):
        kind, message_id, *rest = json.decode(data)
        if kind == 2:
            self.line.send_up(json.encode([3, message_id, self._answer(*rest)]))
        elif self._awaited and self._awaited[0] == message_id and kind == 3:
            _, on_reply = self._awaited
            self._awaited = None
            if on_reply:
                on_reply(rest[0])
            self._send_next()

    def _connect(self):
        if self.has_power and self.weather not in ("offline", "silent"):
            self.line = self._dial(self)
        if not self.line:
            self._loop.call_later(self.rng.uniform(1, 5), self._connect)
            return
        self._referee.note_contact(self)
        self._report_status()

    def _begin(self):
        session = self.session = Session(f"{self.id}-{next(self._numbers)}", self.outlet.register_wh())
        message = self.words.start(self._now(), session)

        def started(reply):
            session.id = reply.get("transactionId", session.tag)
            self._referee.acknowledged(session, has_ended=False)

        self._kept.append((lambda: message, started))
        self.outlet.switch(is_live=True)
        self._loop.call_later(REPORT_EVERY_S, self._report, session)
        self._report_status()

    def _end(self):
        session, self.session, at = self.session, None, self._now()
        if session:
            session.stop_wh = self.outlet.register_wh()
            self._fleeting.clear()
            self._kept.append(
                (
                    lambda: self.words.stop(at, session),
                    lambda _: self._referee.acknowledged(session, has_ended=True),
                )
            )
            self.outlet.profiles.clear(purpose=Purpose.TX)
            self.outlet.switch(is_live=False)

    def _report(self, session, *, is_periodic=True):
        if session and session is self.session:
            outlet, at = self.outlet, self._now()
            currents_a = [outlet.current_a[phase] for phase in outlet.connector.phases]
            values = wording.meter_value(at, outlet.register_wh(), currents_a)
            self._say(lambda: self.words.reading(at, session, values))
            if is_periodic:
                self._loop.call_later(REPORT_EVERY_S, self._report, session)

    def _report_status(self):
        outlet, session, at = self.outlet, self.session, self._now()
        status = "Charging" if outlet.draw_a else "SuspendedEV" if outlet.offer_a else "SuspendedEVSE"
        status = status if session else "Available"
        if status != self._status:
            self._status = status
            self._say(lambda: self.words.status(at, status, session))

    def _say(self, build):
        if self.line:
            self._fleeting.append(build)
            if len(self._fleeting) > 3:
                self._fleeting.popleft()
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
            self._call(self._fleeting.popleft()(), None)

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
            self.outlet.set_clock(
                self.outlet.offset_s + wording.unix_s(reply["currentTime"]) + 0.5 - self.outlet.calendar_s()
            )

    def _answer(self, action, payload):
        if action == "SetChargingProfile":
            return {"status": "Accepted" if self._install(*wording.profile_in(payload)) else "Rejected"}
        if action == "TriggerMessage":
            self._status = None
            self._loop.call_soon(self._report_status)
            self._loop.call_soon(lambda: self._report(self.session, is_periodic=False))
        elif action == "ClearChargingProfile":
            wanted = payload.get("id") or payload.get("chargingProfileId")
            was_there = wanted and self.outlet.profiles.clear(id=wanted)
            self.outlet.review()
            return {"status": "Accepted" if was_there else "Unknown"}
        return {"status": "Accepted", "setVariableResult": [{"attributeStatus": "Accepted"}]}

    def _install(self, profile, transaction_id):
        session = self.session
        if profile.purpose is Purpose.TX and not (
            session and transaction_id in (None, session.id, session.tag)
        ):
            return False
        self.profile_writes += 1
        self.outlet.profiles.install(profile)
        self.outlet.review()
        self._referee.limit_written(self, profile)
        return True

    def _now(self):
        return wording.stamp(self.outlet.calendar_s())
