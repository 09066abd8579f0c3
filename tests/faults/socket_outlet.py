"""The power side of one connector: what its charger's profiles offer, and the car that follows them."""

import asyncio
import math
from dataclasses import dataclass

from gateway.values.phases import NO_CURRENT, on_phases

LARGEST_SURPRISE_A = 3.5  # as docs/safety.md states it


@dataclass
class Car:
    phases: int
    own_a: float  # the most that it takes just now; 0 while it is full or waits
    lag_s: float
    shown_a: float = math.inf  # what it has drawn since it last chose to speed up


class Outlet:
    def __init__(self, connector, charger, mains_v):
        self.connector, self.number, self.charger = connector, connector.id.number, charger
        self.car, self.session, self.is_live, self.told_status = None, None, False, None
        self.offer_a, self.draw_a, self.current_a = 0.0, 0.0, NO_CURRENT
        self._mains_v, self._referee, self._loop = mains_v, charger.referee, asyncio.get_running_loop()
        self._register = (1000.0, 0.0)  # and when it was read
        self._live_since_s = 0.0
        self._expiry = None

    def __str__(self):
        return str(self.connector.id) if len(self.charger.outlets) > 1 else self.charger.id

    def power_w(self):
        return sum(self.current_a) * self._mains_v

    def register_wh(self):
        wh, at_s = self._register
        self._register = (wh + self.power_w() * (self._loop.time() - at_s) / 3600, self._loop.time())
        return int(self._register[0])

    def switch(self, *, is_live):
        self.is_live, self._live_since_s = is_live, self.charger.clock.calendar_s()
        self.review()
        if is_live:
            self._referee.surprise(self, self.offer_a)
        else:
            self._follow()

    def follow_clock(self, step_s):
        self._live_since_s += step_s
        self._referee.clock_jumped(self)
        self._lapse()

    def choose(self, own_a):
        if own_a > self.car.own_a:
            self.car.shown_a = self.draw_a
        self.car.own_a = own_a
        self.review()

    def review(self):
        if self._expiry:
            self._expiry.cancel()
        at_s, self.offer_a = self.charger.clock.calendar_s(), 0.0
        if self.is_live:
            profiles, asked = self.charger.profiles, (self.number, at_s, self._live_since_s)
            limit_a = math.inf if self.charger.ignores_limits else profiles.limit_a(*asked)
            self.offer_a = min(limit_a, self.connector.max_a) if limit_a >= 6 else 0.0
            if (change_s := profiles.next_change_s(*asked)) < math.inf:
                self._expiry = self._loop.call_later(change_s - at_s + 1e-3, self._lapse)
            if min(self.offer_a, self.car.own_a) != self.draw_a:
                self._loop.call_later(self.car.lag_s, self._follow)

    def _lapse(self):
        """Unknown to the gateway, so it may take the lower draw for the car's own maximum."""
        before_a = self.offer_a
        self.review()
        if self.car and self.offer_a < before_a:
            self.car.shown_a = min(self.car.shown_a, self.offer_a)

    def _follow(self):
        car, before_a = self.car, self.draw_a
        self.register_wh()
        self.draw_a = min(self.offer_a, car.own_a) if self.is_live else 0.0
        self.current_a = on_phases(self.draw_a, self.connector.phases[: car.phases]) if car else NO_CURRENT
        if self.draw_a > before_a and self.charger.ignores_limits:
            self._referee.surprise(self, self.draw_a - before_a)
        elif car and self.draw_a > car.shown_a:
            self._referee.surprise(self, min(self.draw_a - before_a, LARGEST_SURPRISE_A if before_a else 6))
            car.shown_a = self.draw_a
        elif self.draw_a > before_a and self._referee.is_garbled(self):
            # Late readings pass the lower draw off as the car's own maximum.
            self._referee.surprise(self, min(self.draw_a - before_a, LARGEST_SURPRISE_A))
        if self.draw_a < before_a:
            self._referee.slowed(self, before_a - self.draw_a)
        self._referee.look()
        self.charger.report_status(self)
