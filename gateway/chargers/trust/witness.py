"""Gathers evidence in service, from what a car draws while no limit of ours is known to be in force.

That is at the start of a visit, after a boot, while the charger is out of reach, and after a lease's end. Readings
that the charger queued meanwhile count, and so does its register.
"""

import math
from collections import deque
from dataclasses import dataclass
from itertools import pairwise

from gateway.chargers.trust.evidence import Evidence
from gateway.language.text import Text, marked
from gateway.ports.evidence import Promise
from gateway.values.limits import SETTLE_S
from gateway.values.phases import NOISE_A

CLEARLY_MORE_A = 2.0
CARS_STAY_UNDER_BY_A = 1.5
LEASE_SLACK_S = 30.0  # for the two clocks, and for the car to follow
MISDATED_BY_S = 120.0
BOOT_SHOWS_FOR_S = 60.0
SHORTEST_RESTART_S = (
    20.0  # so a run of readings that ends closer to a boot message was taken after the restart
)
SHORTEST_RUN_S = 4.0  # a car that ramps up passes the fallback too
MOST_LIMITS = 16

_KEPT = {
    Promise.LEASE_ENDS: marked(
        "A limit ran out by itself, and the car went down to the fallback of %(limit)s A."
    ),
    Promise.FALLBACK_AT_START: marked("A car that wanted more started on the fallback of %(limit)s A."),
    Promise.FALLBACK_AFTER_BOOT: marked(
        "After a restart without the gateway, a car was held to the fallback of %(limit)s A."
    ),
}
_BROKEN = {
    Promise.LEASE_ENDS: marked(
        "After its limit should have run out, a car drew %(amps).0f A where %(limit)s A were allowed."
    ),
    Promise.KEEPS_LIMIT_OFFLINE: marked(
        "While it was out of reach, a car drew %(amps).0f A where %(limit)s A were allowed."
    ),
    Promise.FALLBACK_AT_START: marked("A car started with %(amps).0f A where %(limit)s A were allowed."),
    Promise.FALLBACK_AFTER_BOOT: marked(
        "After a restart, a car drew %(amps).0f A where %(limit)s A were allowed."
    ),
}


@dataclass(frozen=True, slots=True)
class Sighting:
    """One sample. Currents are on the busiest phase."""

    at_s: float
    is_live: bool
    least_a: float
    most_a: float
    charge_as: float | None  # the register, as the fewest ampere-seconds on one phase that it can stand for
    charge_step_as: float  # how coarse that is


@dataclass(slots=True)
class _Limit:
    limit_a: int
    sent_s: float
    ends_s: float
    replaced_s: float = math.inf


class Witness:
    """Of one connector."""

    def __init__(self, evidence: Evidence, connector: int, max_a: int) -> None:
        self.max_a = max_a
        self._evidence = evidence
        self._connector = connector
        self._booted_s = -math.inf
        self.begin_visit(None)

    def begin_visit(self, leftover_a: int | None) -> None:
        """`leftover_a` is a limit that may stand in the fallback's place."""
        self._limits: deque[_Limit] = deque(maxlen=MOST_LIMITS)  # all that may have reached the charger
        if leftover_a:
            self._limits.append(_Limit(leftover_a, -math.inf, math.inf))
        self._first_accepted_s = math.inf
        self._attended_from_s = math.inf
        self._was_away = False
        self._unknown_lease_s: float | None = None
        self._heard: Sighting | None = None  # the latest while it was attended
        self._last: tuple[float, float] | None = None  # when the latest sample was taken, and when it came
        self._on_fallback: tuple[float, bool] | None = None  # since when, and whether that began with a gap
        self._outstaying_since_s: float | None = None
        self._awaiting_proof: dict[Promise, int] = {}  # kept, if the car turns out to want more than this

    def resume_visit(self, limit_a: int, lease_s: float, now_s: float) -> None:
        """After our own restart. The lease was granted no later than the first reading that is still to come."""
        self._limits.append(_Limit(limit_a, -math.inf, now_s + lease_s))
        self._first_accepted_s, self._unknown_lease_s = -math.inf, lease_s

    def note_sent(self, limit_a: int, lasts_s: float, now_s: float) -> None:
        self._limits.append(_Limit(limit_a, now_s, now_s + lasts_s))

    def note_accepted(self, now_s: float) -> None:
        for limit in list(self._limits)[:-1]:
            limit.replaced_s = min(limit.replaced_s, now_s)
        self._first_accepted_s = min(self._first_accepted_s, now_s)
        self._attended_from_s = min(self._attended_from_s, now_s + SETTLE_S)

    def note_absence(self) -> None:
        self._attended_from_s, self._was_away = math.inf, True

    def note_boot(self, now_s: float) -> None:
        self._booted_s = now_s
        self.note_absence()

    def see(self, seen: Sighting, fallback_a: int, now_s: float, *, offers_nothing: bool) -> None:
        """`offers_nothing` is what the charger's status says."""
        if self._unknown_lease_s is not None and self._limits:
            self._limits[0].ends_s = min(self._limits[0].ends_s, seen.at_s + self._unknown_lease_s)
            self._unknown_lease_s = None
        if seen.is_live and self._was_away and self._heard:
            self._judge_register(self._heard, seen, fallback_a)
        if seen.is_live and self._limits and self._attended_from_s <= seen.at_s < self._limits[-1].ends_s:
            self._see_attended(seen)
            self._last = (seen.at_s, now_s)
            return
        if not seen.least_a and seen.most_a == math.inf:
            return
        last, self._last = self._last, (seen.at_s, now_s)
        # A queue catches up. Old readings that do not are only misdated.
        is_catching_up = last is not None and seen.at_s - last[0] > 2 * (now_s - last[1]) + 1
        if seen.is_live or (is_catching_up and seen.at_s > self._heard_s):
            self._judge_excess(seen, fallback_a)
        is_after_gap = last is None or seen.at_s - last[0] > SHORTEST_RESTART_S
        self._judge_restraint(seen, fallback_a, is_after_gap=is_after_gap, offers_nothing=offers_nothing)

    @property
    def _heard_s(self) -> float:
        return self._heard.at_s if self._heard else -math.inf

    def _see_attended(self, seen: Sighting) -> None:
        self._heard, self._was_away, self._on_fallback, self._outstaying_since_s = seen, False, None, None
        for promise, fallback_a in list(self._awaiting_proof.items()):
            if seen.least_a > fallback_a + CLEARLY_MORE_A / 2:
                del self._awaiting_proof[promise]
                text = Text(_KEPT[promise], limit=fallback_a)
                self._evidence.note(promise, text, is_kept=True, connector=self._connector)

    def _judge_excess(self, seen: Sighting, fallback_a: int) -> None:
        limits = [
            limit
            for limit in self._limits
            if limit.replaced_s + SETTLE_S > self._heard_s and limit.sent_s < seen.at_s + MISDATED_BY_S
        ]
        highest_a = max([fallback_a, *(limit.limit_a for limit in limits)])
        if seen.least_a > highest_a + CLEARLY_MORE_A:
            self._note_broken(self._promise_at(seen), seen.least_a, highest_a)
        elif seen.least_a <= self._allowed_a(seen.at_s, fallback_a) + CLEARLY_MORE_A or not self._has_lapsed(
            seen
        ):
            self._outstaying_since_s = None
        elif self._outstaying_since_s is None:
            self._outstaying_since_s = seen.at_s
        elif seen.at_s >= self._outstaying_since_s + SHORTEST_RUN_S:
            self._note_broken(Promise.LEASE_ENDS, seen.least_a, fallback_a)

    def _judge_register(self, before: Sighting, after: Sighting, fallback_a: int) -> None:
        if before.charge_as is None or after.charge_as is None or after.at_s <= before.at_s:
            return
        span_s = after.at_s - before.at_s
        taken_as = after.charge_as - before.charge_as - min(before.charge_step_as, after.charge_step_as)
        changes_s = [at_s for limit in self._limits for at_s in _in_force_s(limit)]
        times_s = sorted({before.at_s, after.at_s, *(s for s in changes_s if before.at_s < s < after.at_s)})
        steps = [(self._allowed_a(from_s, fallback_a), to_s - from_s) for from_s, to_s in pairwise(times_s)]
        allowed_a = sum(amps * lasts_s for amps, lasts_s in steps) / span_s
        mean_a, highest_a = taken_as / span_s, max(amps for amps, _ in steps)
        if (
            allowed_a + CLEARLY_MORE_A < mean_a < self.max_a + CLEARLY_MORE_A
        ):  # any more is a jump of the register
            is_lease = mean_a <= highest_a and not self._is_near_boot(after)
            self._note_broken(
                Promise.LEASE_ENDS if is_lease else self._promise_at(after), mean_a, round(allowed_a)
            )

    def _judge_restraint(
        self, seen: Sighting, fallback_a: int, *, is_after_gap: bool, offers_nothing: bool
    ) -> None:
        if not fallback_a - CARS_STAY_UNDER_BY_A <= seen.most_a <= fallback_a + NOISE_A:
            self._on_fallback = None
            return
        since_s, began_with_gap = self._on_fallback = self._on_fallback or (seen.at_s, is_after_gap)
        if seen.at_s < since_s + SHORTEST_RUN_S:
            return
        before = [limit for limit in self._limits if limit.sent_s < seen.at_s]
        if began_with_gap and 0 <= self._booted_s - seen.at_s < SHORTEST_RESTART_S:
            self._awaiting_proof[Promise.FALLBACK_AFTER_BOOT] = fallback_a
        if not before and (fallback_a or offers_nothing or not seen.is_live):
            self._awaiting_proof[Promise.FALLBACK_AT_START] = fallback_a
        elif before and before[-1].limit_a > fallback_a + CLEARLY_MORE_A and not self._is_near_boot(seen):
            is_over = seen.at_s >= before[-1].ends_s or before[-1].sent_s == -math.inf
            if is_over and before[-1].ends_s < math.inf:
                self._awaiting_proof[Promise.LEASE_ENDS] = fallback_a

    def _allowed_a(self, at_s: float, fallback_a: int) -> int:
        in_force = (own.limit_a for own in self._limits if _in_force_s(own)[0] <= at_s < _in_force_s(own)[1])
        return max([fallback_a, *in_force])

    def _has_lapsed(self, seen: Sighting) -> bool:
        """Whether every limit sent before it should have run out."""
        before = (
            own for own in self._limits if own.sent_s <= seen.at_s and own.replaced_s > seen.at_s - SETTLE_S
        )
        return all(limit.ends_s + LEASE_SLACK_S <= seen.at_s for limit in before)

    def _is_near_boot(self, seen: Sighting) -> bool:
        return self._heard_s <= self._booted_s and seen.at_s < self._booted_s + BOOT_SHOWS_FOR_S

    def _promise_at(self, seen: Sighting) -> Promise | None:
        """The one that an excess breaks. None: it ignores a limit in plain sight, which control deals with."""
        if self._was_away and self._is_near_boot(seen):
            return Promise.FALLBACK_AFTER_BOOT
        if seen.at_s < self._first_accepted_s + SETTLE_S or self._has_lapsed(seen):
            return Promise.FALLBACK_AT_START
        return Promise.KEEPS_LIMIT_OFFLINE if self._was_away else None

    def _note_broken(self, promise: Promise | None, draw_a: float, allowed_a: int) -> None:
        if promise:
            text = Text(_BROKEN[promise], amps=draw_a, limit=allowed_a)
            self._evidence.note(promise, text, is_kept=False, connector=self._connector)


def _in_force_s(limit: _Limit) -> tuple[float, float]:
    """From when to when a car may be following it."""
    return limit.sent_s, min(limit.ends_s + LEASE_SLACK_S, limit.replaced_s + SETTLE_S)
