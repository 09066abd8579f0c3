"""How much current stands booked for a connector right now, and whether we can steer it.

A car is booked at the most that it may draw. That is below its limit only while something would show a
speed-up in time (safety rules 5 and 6): quick readings, or a meter on every circuit above it.
"""

from collections.abc import Sequence
from enum import IntEnum, auto

from msgspec import Struct
from msgspec.structs import replace

from gateway.control.estimate.bounds import Draw, Flow, Source
from gateway.control.estimate.evidence import limits, status
from gateway.control.estimate.expectation import Expectation, booking_table
from gateway.control.estimate.knowledge import CarKnowledge
from gateway.control.snapshot import ConnectorSnapshot, Visit
from gateway.site.section import MIN_CURRENT_A
from gateway.site.topology import Connector
from gateway.values.phases import (
    DRAWING_A,
    NO_CURRENT,
    NOISE_A,
    PHASES,
    Currents,
    filled,
    larger,
    on_phases,
)
from gateway.values.wiring import WiringDoubt

LONGEST_MEAN_S = 100.0  # a coarse register takes minutes to show that a car draws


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
    draw: Draw | None  # only if fresh
    booking_a: Sequence[Currents]  # indexed by limit
    max_a: int  # of connector and cable
    top_a: int  # the highest limit worth giving
    booked_a: Currents
    wiring_doubt: WiringDoubt | None = None
    flow: Flow | None = None  # only beneath a meter
    ceiling: str | None = None  # the capacity source that `max_a` comes from, if any

    @property
    def priority(self) -> int:
        return self.connector.priority if self.visit.priority is None else self.visit.priority

    @property
    def drawn_a(self) -> Currents:
        """The best guess of what flows."""
        return filled(self.draw.likely_a, self.booked_a) if self.draw else self.booked_a

    @property
    def phase_count(self) -> int:
        """That it charges on, as far as is known."""
        if self.draw and self.draw.source is not Source.CURRENTS:
            return self.known.phases.least
        return max(3 - self.booking_a[MIN_CURRENT_A].count(0.0), 1)

    def capped(self, source: str, limit_a: float) -> "Car":
        max_a = int(limit_a) if limit_a >= MIN_CURRENT_A else 0
        if max_a >= self.max_a:
            return self
        return replace(self, max_a=max_a, top_a=min(self.top_a, max_a), ceiling=source)


def vacant_booking_a(connector: Connector, state: ConnectorSnapshot) -> Currents:
    """An unreachable charger may start a session unseen, and a car just plugged in is about to."""
    if state.online and not state.expects_car:
        return NO_CURRENT
    phases = PHASES if state.wiring_doubt else connector.phases
    return on_phases(max(state.default_a, connector.fallback_a), phases)


def booked(
    connector: Connector,
    state: ConnectorSnapshot,
    known: CarKnowledge,
    highest_a: int,
    now_s: float,
    *,
    is_metered: bool,
    wiring_doubt: WiringDoubt | None,
) -> Car:
    """`highest_a` is the most that the charger may be offering. `is_metered`: on every circuit above it."""
    visit = state.visit
    assert visit is not None
    draw = known.fresh_draw(now_s) if state.online else None
    is_watched = draw is not None and (draw.is_quick or is_metered)
    expectation = known.expectation
    if draw is None and not (is_metered and state.online and known.phases.on_meter):
        expectation = Expectation(excess_a=expectation.excess_a)
    elif not is_watched:
        expectation = replace(expectation, headroom_a=NO_CURRENT)

    highest_a = max(highest_a, limits.followed_until_a(visit.limit, draw, now_s))
    may_run_on = state.tells_pauses and state.default_a > 0 and status.denies_the_pause(visit, draw, now_s)
    highest_a = max(highest_a, state.default_a) if may_run_on else highest_a
    booking_a = booking_table(expectation, connector.phases, max(connector.max_a, highest_a))
    if steps_a := state.quirks.steps_a:
        booking_a = tuple(booking_a[state.quirks.rounded_down_a(amps)] for amps in range(len(booking_a)))
    rests = status.rests(known, visit)
    # A status that is lost is put right by the next reading, or shows on the meter.
    reads_soon = draw is not None and draw.at_s - draw.from_s <= LONGEST_MEAN_S
    waking_shows = is_watched or (rests and (reads_soon or is_metered))
    standing = _standing(state, visit, known, now_s, waking_shows=waking_shows, may_run_on=may_run_on)

    booked_a = (
        NO_CURRENT if standing is Standing.IDLE and highest_a <= MIN_CURRENT_A else booking_a[highest_a]
    )
    if known.ignores_limit:
        # Its limit says nothing, so what is not measured may be at the hardware's maximum.
        unlimited_a = on_phases(connector.max_a, connector.phases)
        booked_a = larger(booked_a, filled(draw.most_a, unlimited_a) if draw else unlimited_a)
    elif draw and draw.busiest_a >= DRAWING_A and _still_holds(draw, visit, rests=rests):
        booked_a = larger(booked_a, _above_noise_a(draw))
    if wiring_doubt:
        booking_a = tuple(on_phases(max(amps), PHASES) for amps in booking_a)
        booked_a = on_phases(max(booked_a), PHASES)

    max_a = min(connector.max_a, visit.cable_max_a) if visit.cable_max_a else connector.max_a
    wanted_a = MIN_CURRENT_A if rests and known.is_idle(now_s) else expectation.trimmed_limit_a or max_a
    if steps_a:
        wanted_a = next((step for step in steps_a if step >= wanted_a), wanted_a)
    top_a = min(max_a, wanted_a)
    top_a = top_a if top_a >= MIN_CURRENT_A else 0
    return Car(
        connector, state, visit, known, standing, draw, booking_a, max_a, top_a, booked_a, wiring_doubt
    )


def _still_holds(draw: Draw, visit: Visit, *, rests: bool) -> bool:
    """A quick charger's draw stays booked until the next. A slow one's would outlast a cut by a minute."""
    return draw.is_quick or (not rests and visit.limit.is_settled(draw.from_s))


def _standing(
    state: ConnectorSnapshot,
    visit: Visit,
    known: CarKnowledge,
    now_s: float,
    *,
    waking_shows: bool,
    may_run_on: bool,
) -> Standing:
    if not state.online:
        return Standing.OFFLINE
    if known.ignores_limit:
        return Standing.IGNORING
    if may_run_on or visit.limit.is_unresponsive(now_s):
        return Standing.UNRESPONSIVE
    return Standing.IDLE if waking_shows and known.is_idle(now_s) else Standing.ACTIVE


def _above_noise_a(draw: Draw) -> Currents:
    l1, l2, l3 = filled(draw.most_a, NO_CURRENT)
    return (l1 * (l1 >= NOISE_A), l2 * (l2 >= NOISE_A), l3 * (l3 >= NOISE_A))
