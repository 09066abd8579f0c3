"""How much current stands booked for a connector right now, and whether we can steer it.

Safety rules 2, 4, 5 and 7: whatever is unconfirmed, silent, missing or disobedient is booked high.
"""

from collections.abc import Sequence
from enum import IntEnum, auto

from msgspec import Struct
from msgspec.structs import replace

from gateway.control.estimate.expectation import Expectation, booking_table
from gateway.control.estimate.learning import IDLE_AFTER_S, CarKnowledge, observe
from gateway.control.snapshot import ConnectorSnapshot, Visit
from gateway.site.model import ControlSettings
from gateway.site.section import MIN_CURRENT_A
from gateway.site.topology import Connector
from gateway.values.limits import HOLD_UNSAFE_BELOW, SETTLE_S, LimitRecord
from gateway.values.phases import (
    DRAWING_A,
    NO_CURRENT,
    NOISE_A,
    Currents,
    filled,
    larger,
    minus,
    on_phases,
    total,
)
from gateway.values.readings import Reading

UNCONTROLLED_START_S = 60.0  # a fast charger tests its cable before it ramps up
UNCONTROLLED_MARGIN_A = 1.0
SLOW_READINGS_S = 50.0  # readings that stay fresh for longer come too rarely to end a surprise in time


class Standing(IntEnum):
    ACTIVE = auto()
    IDLE = auto()  # declines its offer, so the offer is not booked
    UNRESPONSIVE = auto()
    IGNORING = auto()
    OFFLINE = auto()
    UNCONTROLLED = auto()


class Car(Struct, frozen=True, gc=False):
    """A visit as this cycle sees it."""

    connector: Connector
    state: ConnectorSnapshot
    visit: Visit
    known: CarKnowledge
    standing: Standing
    reading: Reading | None  # only if fresh
    booking_a: Sequence[Currents]  # indexed by limit
    max_a: int  # of connector and cable
    top_a: int  # the highest limit worth giving
    booked_a: Currents
    ceiling: str | None = None  # the capacity source that `max_a` comes from, if any

    @property
    def priority(self) -> int:
        return self.connector.priority if self.visit.priority is None else self.visit.priority

    def capped(self, source: str, limit_a: float) -> "Car":
        max_a = int(limit_a) if limit_a >= MIN_CURRENT_A else 0
        if max_a >= self.max_a:
            return self
        return replace(self, max_a=max_a, top_a=min(self.top_a, max_a), ceiling=source)


def vacant_booking_a(connector: Connector, state: ConnectorSnapshot) -> Currents:
    """An unreachable charger may start a session unseen, and a car just plugged in is about to."""
    if state.online and not state.expects_car:
        return NO_CURRENT
    return on_phases(max(state.default_a, connector.fallback_a), connector.phases)


def assess(
    connector: Connector,
    state: ConnectorSnapshot,
    known: CarKnowledge | None,
    control: ControlSettings,
    now_s: float,
) -> Car:
    """Learn from the latest reading, then book the car."""
    visit = state.visit
    assert visit is not None
    if known is None or known.visit_key != visit.key:
        known = CarKnowledge(visit.key)
    reading = visit.fresh_reading(now_s) if state.online else None
    if not connector.controlled:
        return _uncontrolled(connector, state, visit, known, reading)
    highest_a = _highest_offer_a(state, visit, control, now_s)
    if reading and reading != known.last_reading:
        settling = reading.at_s < visit.limit.changed_at_s + SETTLE_S
        allowed_a = max(highest_a, visit.limit.previous_a) if settling else highest_a
        known = observe(
            known, reading, visit.limit, allowed_a=allowed_a, wiring=connector.phases, learn=control.learn
        )

    known = _unless_woken(known, visit)
    expectation = known.expectation if reading else Expectation(excess_a=known.expectation.excess_a)
    if reading and reading.stale_at_s - reading.at_s > SLOW_READINGS_S:
        expectation = replace(expectation, surprise_a=0.0)
    max_a = min(connector.max_a, visit.cable_max_a) if visit.cable_max_a else connector.max_a
    if now_s < visit.limit.changed_at_s + SETTLE_S:
        highest_a = max(highest_a, _unconfirmed_decrease_a(visit, reading))
    booking_a = booking_table(expectation, connector.phases, max(connector.max_a, highest_a))
    if steps_a := state.quirks.steps_a:
        booking_a = tuple(booking_a[state.quirks.rounded_down_a(amps)] for amps in range(len(booking_a)))
    standing = _standing(state, visit, known, reading, now_s)

    booked_a = booking_a[highest_a]
    if standing is Standing.IDLE and highest_a <= MIN_CURRENT_A:
        booked_a = NO_CURRENT
    if known.ignores_limit:
        # Its limit says nothing, so what is not measured may be at the hardware's maximum.
        unlimited_a = on_phases(connector.max_a, connector.phases)
        booked_a = larger(booked_a, filled(reading.current_a, unlimited_a) if reading else unlimited_a)
    elif reading and reading.draw_a >= DRAWING_A:
        booked_a = larger(booked_a, _above_noise_a(reading))

    wanted_a = expectation.trimmed_limit_a or max_a
    if reading is None and control.learn and _has_long_been_suspended(visit, now_s):
        wanted_a = MIN_CURRENT_A
    if steps_a:
        wanted_a = next((step for step in steps_a if step >= wanted_a), wanted_a)
    top_a = min(max_a, wanted_a)
    top_a = top_a if top_a >= MIN_CURRENT_A else 0
    return Car(connector, state, visit, known, standing, reading, booking_a, max_a, top_a, booked_a)


def _unless_woken(known: CarKnowledge, visit: Visit) -> CarKnowledge:
    """A car that wakes may be paused before any reading shows it. Its next offer has to be booked."""
    if known.idle_since_s is not None and (visit.charging_since_s or 0.0) > known.idle_since_s:
        return replace(known, idle_since_s=None, steady_since_s=None)
    return known


def _uncontrolled(
    connector: Connector, state: ConnectorSnapshot, visit: Visit, known: CarKnowledge, reading: Reading | None
) -> Car:
    """Its draw comes off the top (Rauma et al. 2021, steps 1 and 2); until that is steady, its maximum."""
    if reading and reading != known.last_reading:
        before = known.last_reading
        is_rising = before is not None and reading.draw_a > before.draw_a + UNCONTROLLED_MARGIN_A
        is_steady = not is_rising and reading.at_s >= visit.arrived_s + UNCONTROLLED_START_S
        known = replace(known, last_reading=reading, last_settled=(0, reading.draw_a) if is_steady else None)
    booked_a = on_phases(connector.max_a, connector.phases)
    if reading and known.last_settled:
        margin_a = on_phases(UNCONTROLLED_MARGIN_A, connector.phases)
        booked_a = total([filled(reading.current_a, minus(booked_a, margin_a)), margin_a])
    booking_a = booking_table(Expectation(), connector.phases, connector.max_a)
    return Car(connector, state, visit, known, Standing.UNCONTROLLED, reading, booking_a, 0, 0, booked_a)


def _highest_offer_a(state: ConnectorSnapshot, visit: Visit, control: ControlSettings, now_s: float) -> int:
    limit = visit.limit
    is_in_doubt = not state.online or not limit.confirmed or limit.failures > 0
    may_fall_back = is_in_doubt or hold_ends_soon(limit, control, now_s)
    may_fall_back = may_fall_back or state.quirks.expiry == "watchdog"  # which ends a hold as soon as a lease
    if may_fall_back and (state.has_fallback or limit.expires_at_s is not None):
        return max(limit.highest_a, state.default_a)
    return limit.highest_a


def _unconfirmed_decrease_a(visit: Visit, reading: Reading | None) -> int:
    """The earlier, higher limit, unless the car has been measured below the new one."""
    limit = visit.limit
    if reading and reading.at_s > limit.previous_reached_s and None not in reading.current_a:
        if reading.at_s > limit.changed_at_s and reading.draw_a <= limit.offer_a + NOISE_A:
            return 0
        if limit.between and reading.at_s > limit.between[1] and reading.draw_a <= limit.between[0] + NOISE_A:
            return limit.between[0]
    return limit.previous_a


def _standing(
    state: ConnectorSnapshot, visit: Visit, known: CarKnowledge, reading: Reading | None, now_s: float
) -> Standing:
    if not state.online:
        return Standing.OFFLINE
    if known.ignores_limit:
        return Standing.IGNORING
    if visit.limit.is_unresponsive(now_s):
        return Standing.UNRESPONSIVE
    return Standing.IDLE if reading and known.is_idle(now_s) else Standing.ACTIVE


def _above_noise_a(reading: Reading) -> Currents:
    l1, l2, l3 = filled(reading.current_a, NO_CURRENT)
    return (l1 * (l1 >= NOISE_A), l2 * (l2 >= NOISE_A), l3 * (l3 >= NOISE_A))


def _has_long_been_suspended(visit: Visit, now_s: float) -> bool:
    return visit.suspended_since_s is not None and now_s >= visit.suspended_since_s + IDLE_AFTER_S


def hold_ends_soon(limit: LimitRecord, control: ControlSettings, now_s: float) -> bool:
    """Whether a lease granted now could outlast this limit, in which case the fallback must be booked."""
    return limit.expires_at_s is not None and limit.expires_at_s - now_s < HOLD_UNSAFE_BELOW * control.lease_s
