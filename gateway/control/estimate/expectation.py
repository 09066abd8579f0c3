"""Charging characteristics expectation (CCE): what one car draws on each phase at each limit.

After Rauma et al. 2021, section 2.1. `learning` fills the table; this module reads it.
"""

from functools import lru_cache
from itertools import accumulate

from msgspec import Struct
from msgspec.structs import replace

from gateway.site.section import MIN_CURRENT_A
from gateway.values.phases import NO_CURRENT, PHASES, Currents

LARGEST_SURPRISE_A = 3.5  # no car is booked further than this below its limit (safety rule 6)
USUAL_GAP_A = 0.75  # a car that stays no further below a limit is not at its own maximum, but following
STRAIGHT_WITHIN_A = 0.5


class Expectation(Struct, frozen=True, gc=False, cache_hash=True):
    """With nothing learned, a car is expected to draw its whole limit on every wired phase."""

    rows: tuple[tuple[int, Currents], ...] = ()  # the measured limits, lowest first
    empty_phases: frozenset[int] = frozenset()
    maximum_a: float | None = None  # the car's own maximum, once it stays well under a limit
    trimmed_limit_a: int | None = None  # a few amps above that maximum
    excess_a: float = 0.0  # by how much the car, or the charger's meter, overshoots a limit
    margin_a: float = 0.0  # by how much the rows may be too low, if they were worked out from power
    headroom_a: Currents = NO_CURRENT  # how far below its limit it was last seen

    def without_headroom(self) -> "Expectation":
        """Reserve the car's full limit again, until a reading shows that it draws less."""
        return replace(self, headroom_a=NO_CURRENT) if max(self.headroom_a) > USUAL_GAP_A else self


@lru_cache(maxsize=8192)
def predicted_a(expectation: Expectation, wiring: tuple[int, ...], limit_a: int) -> Currents:
    """The best guess of the car's currents at a limit."""
    if limit_a == 0:
        return NO_CURRENT
    l1, l2, l3 = (
        _predicted_on_phase_a(expectation, phase, limit_a)
        if phase in wiring and phase not in expectation.empty_phases
        else 0.0
        for phase in PHASES
    )
    return (l1, l2, l3)


@lru_cache(maxsize=8192)
def booking_table(expectation: Expectation, wiring: tuple[int, ...], max_a: int) -> tuple[Currents, ...]:
    """The most that the car may draw at each limit, indexed by the limit. It never falls as the limit rises."""
    trimmed_a, excess_a = expectation.trimmed_limit_a or max_a, expectation.excess_a

    def most_a(phase: int, limit_a: int) -> float:
        if limit_a > trimmed_a or not expectation.headroom_a[phase]:
            return limit_a + excess_a  # above the trimmed limit it is a probe, and the car may take all of it
        expected_a = _predicted_on_phase_a(expectation, phase, limit_a) + expectation.margin_a
        floor_a = limit_a - min(expectation.headroom_a[phase], LARGEST_SURPRISE_A)
        return max(min(expected_a, limit_a + excess_a), floor_a)

    def column(phase: int) -> list[float]:
        limits_a = range(MIN_CURRENT_A, max_a + 1)
        if phase not in wiring or phase in expectation.empty_phases:
            return [0.0] * len(limits_a)
        return list(accumulate((float(most_a(phase, limit_a)) for limit_a in limits_a), max))

    return (*[NO_CURRENT] * MIN_CURRENT_A, *zip(column(0), column(1), column(2), strict=True))


def clear_caches() -> None:
    """Else they fill for months with the tables of cars that have left."""
    predicted_a.cache_clear()
    booking_table.cache_clear()


def _predicted_on_phase_a(expectation: Expectation, phase: int, limit_a: int) -> float:
    following_a = limit_a + expectation.excess_a
    below = None
    for row_limit_a, row in expectation.rows:
        if row_limit_a == limit_a:
            return row[phase]
        if row_limit_a > limit_a:
            above = (row_limit_a, row[phase])
            return min(following_a, row[phase]) if below is None else _between(below, above, limit_a)
        below = (row_limit_a, row[phase])
    if below and expectation.trimmed_limit_a is not None and below[0] >= expectation.trimmed_limit_a:
        return below[1]
    return following_a


def _between(below: tuple[int, float], above: tuple[int, float], limit_a: int) -> float:
    gap_below_a, gap_above_a = below[0] - below[1], above[0] - above[1]
    if abs(gap_above_a - gap_below_a) <= STRAIGHT_WITHIN_A:
        return below[1] + (above[1] - below[1]) * (limit_a - below[0]) / (above[0] - below[0])
    # The car reaches its maximum between the rows. A straight line would cut that corner and book too little.
    return min(above[1], limit_a - min(gap_below_a, gap_above_a))
