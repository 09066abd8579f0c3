"""Learns a car from its readings: the CCE table, its phases, its maximum, and whether it obeys at all."""

import math

from msgspec import Struct
from msgspec.structs import replace

from gateway.control.estimate.expectation import LARGEST_SURPRISE_A, Expectation, predicted_a
from gateway.site.section import MIN_CURRENT_A
from gateway.values.limits import SETTLE_S, LimitRecord
from gateway.values.phases import (
    DRAWING_A,
    NO_CURRENT,
    NOISE_A,
    OVERSHOOT_TOLERANCE_A,
    Currents,
    filled,
    on_phases,
)
from gateway.values.readings import Reading

CLEARLY_DRAWING_A = 3.0
CHANGE_A = 1.0  # a draw this far from the table means that the car itself has changed
TRIM_HEADROOM_A = 2.0
IDLE_AFTER_S = 30.0
PROBE_AFTER_S = 600.0
IDLE_PROBE_EVERY_S = 3600.0
IDLE_PROBE_LASTS_S = 90.0


class CarKnowledge(Struct, frozen=True, gc=False):
    visit_key: int
    expectation: Expectation = Expectation()
    last_reading: Reading | None = None
    last_settled: tuple[int, float] | None = None  # a limit and the draw at it
    usual_gap_a: float = 0.0  # how far this car stays under any limit, however low
    maximum_seen_at_s: float = 0.0
    idle_since_s: float | None = None
    ignoring_since_s: float | None = None
    prediction_error_a: float | None = None  # of the latest settled reading, summed over the phases
    steady_since_s: float | None = None  # the change of limit, since which it has settled on `steady_a`
    steady_a: Currents = NO_CURRENT

    @property
    def ignores_limit(self) -> bool:
        return self.ignoring_since_s is not None

    def is_idle(self, now_s: float) -> bool:
        """Whether the car has declined an offer for a while: it is full, or waits for its own timer."""
        return self.idle_since_s is not None and now_s >= self.idle_since_s + IDLE_AFTER_S

    def is_due_a_probe(self, now_s: float) -> bool:
        if self.idle_since_s is not None:
            # Some cars do not start at 6 A. Most idle cars are full, though, so they are asked seldom.
            since_first_s = now_s - self.idle_since_s - PROBE_AFTER_S
            return since_first_s >= 0 and since_first_s % IDLE_PROBE_EVERY_S < IDLE_PROBE_LASTS_S
        return bool(self.expectation.maximum_a) and now_s >= self.maximum_seen_at_s + PROBE_AFTER_S


def observe(
    known: CarKnowledge,
    reading: Reading,
    limit: LimitRecord,
    *,
    allowed_a: int,
    wiring: tuple[int, ...],
    learn: bool,
) -> CarKnowledge:
    """Take in a new reading. `allowed_a` is the highest limit that the car could be following."""
    if _is_no_news(known, reading, limit):
        error_a = _distance_a(reading, known.steady_a) if limit.offer_a else known.prediction_error_a
        return replace(known, last_reading=reading, prediction_error_a=error_a)
    overshoot_a = reading.draw_a - allowed_a
    ignores_limit = reading.least_draw_a - allowed_a > OVERSHOOT_TOLERANCE_A
    settled = limit.is_settled(reading.at_s) and limit.offer_a > 0 and not ignores_limit

    before, expectation = known, known.expectation
    if settled:
        known = replace(known, prediction_error_a=_prediction_error_a(known, reading, limit, wiring))
    if allowed_a and not ignores_limit and overshoot_a > expectation.excess_a:
        expectation = replace(expectation, excess_a=_rounded_up(overshoot_a))
    if learn:
        expectation = _with_phases(expectation, reading, known.last_reading, limit)
        expectation = _without_outgrown(expectation, reading, predicted_a(expectation, wiring, allowed_a))
    idle_since_s = known.idle_since_s if reading.draw_a < DRAWING_A else None
    ignoring_since_s = (known.ignoring_since_s or reading.at_s) if ignores_limit else None
    known = replace(
        known, expectation=expectation, ignoring_since_s=ignoring_since_s, idle_since_s=idle_since_s
    )
    if learn and settled and not _may_be_ramping_up(known.last_reading, reading):
        known = _with_settled(known, reading, limit.offer_a, wiring)
    if limit.is_settled(reading.at_s) and reading.draw_a >= limit.offer_a - CHANGE_A:
        # Held at its limit, or paused, it can speed up without a reading to show it.
        known = _with_small_gaps_doubted(doubted(known), limit.offer_a, limit.offer_a - reading.draw_a)
    is_steady = limit.is_settled(reading.at_s) and not ignores_limit and None not in reading.current_a
    is_steady = is_steady and limit.offer_a <= (known.expectation.trimmed_limit_a or limit.offer_a)
    is_steady = (
        is_steady and known.expectation == before.expectation and _is_like(before.last_reading, reading)
    )
    expected_a = NO_CURRENT if known.idle_since_s else predicted_a(known.expectation, wiring, limit.offer_a)
    steady_since_s = limit.changed_at_s if is_steady and before.idle_since_s == known.idle_since_s else None
    return replace(known, last_reading=reading, steady_since_s=steady_since_s, steady_a=expected_a)


def doubted(known: CarKnowledge) -> CarKnowledge:
    """It is booked at its whole limit, until it is seen to stay below one again."""
    if not (known.expectation.surprise_a and _stays_below_a_limit(known.expectation)):
        return known
    return replace(known, expectation=replace(known.expectation, surprise_a=0.0), steady_since_s=None)


def _with_small_gaps_doubted(known: CarKnowledge, limit_a: int, gap_a: float) -> CarKnowledge:
    """Where it stayed further below a higher limit, but by too little to have the whole car doubted."""
    expectation = known.expectation
    doubtful = {
        own_a for own_a, row in expectation.rows if own_a > limit_a and own_a - max(row) > gap_a + NOISE_A
    }
    if not expectation.surprise_a or doubtful <= expectation.doubted_rows:
        return known
    return replace(known, expectation=replace(expectation, doubted_rows=expectation.doubted_rows | doubtful))


def _stays_below_a_limit(expectation: Expectation) -> bool:
    return any(max(row) < limit_a - CHANGE_A for limit_a, row in expectation.rows)


def _is_no_news(known: CarKnowledge, reading: Reading, limit: LimitRecord) -> bool:
    """Most readings only repeat, under the same limit, what has been learned already."""
    if known.steady_since_s != limit.changed_at_s or not limit.is_settled(reading.at_s):
        return False
    if known.last_reading and reading.current_a == known.last_reading.current_a:
        return True
    for amps, expected_a in zip(reading.current_a, known.steady_a, strict=True):
        if amps is None or not expected_a - NOISE_A <= amps <= expected_a:
            return False
    return reading.draw_a >= max(DRAWING_A, limit.offer_a - LARGEST_SURPRISE_A)


def _is_like(before: Reading | None, reading: Reading) -> bool:
    return before is not None and abs(before.draw_a - reading.draw_a) <= NOISE_A


def _distance_a(reading: Reading, expected: Currents) -> float:
    l1, l2, l3 = filled(reading.current_a, expected)
    return abs(l1 - expected[0]) + abs(l2 - expected[1]) + abs(l3 - expected[2])


def _rounded_up(current_a: float) -> float:
    return math.ceil(current_a * 10 - 1e-6) / 10


def _may_be_ramping_up(before: Reading | None, reading: Reading) -> bool:
    return before is None or reading.draw_a > before.draw_a + NOISE_A


def _prediction_error_a(
    known: CarKnowledge, reading: Reading, limit: LimitRecord, wiring: tuple[int, ...]
) -> float:
    idle = known.idle_since_s is not None
    predicted = NO_CURRENT if idle else predicted_a(known.expectation, wiring, limit.offer_a)
    return _distance_a(reading, predicted)


def _with_phases(
    expectation: Expectation, reading: Reading, before: Reading | None, limit: LimitRecord
) -> Expectation:
    """A phase is freed once the car has drawn for a while without it, and taken back at once."""
    empty = frozenset(
        phase for phase, amps in enumerate(reading.current_a) if amps is not None and amps < NOISE_A
    )
    if not expectation.empty_phases <= empty:
        return Expectation(excess_a=expectation.excess_a)
    is_charging = (
        before is not None
        and min(before.draw_a, reading.draw_a) >= CLEARLY_DRAWING_A
        and reading.at_s >= limit.switched_at_s + SETTLE_S
    )
    if is_charging and empty != expectation.empty_phases:
        return replace(expectation, empty_phases=empty)
    return expectation


def _without_outgrown(expectation: Expectation, reading: Reading, predicted: Currents) -> Expectation:
    """Forget the table and the maximum of a car that has sped up, without waiting for it to settle."""
    maximum_a = max(predicted) if expectation.maximum_a is None else expectation.maximum_a
    if reading.draw_a > min(max(predicted), maximum_a) + CHANGE_A:
        return replace(expectation, rows=(), maximum_a=None, trimmed_limit_a=None)
    if expectation.rows and reading.draw_a > max(predicted) + NOISE_A:
        return replace(expectation, rows=())  # or the others would be given what it already draws
    return expectation


def _with_settled(
    known: CarKnowledge, reading: Reading, limit_a: int, wiring: tuple[int, ...]
) -> CarKnowledge:
    expectation = known.expectation
    if reading.draw_a < DRAWING_A:
        # Without rows the minimum stays booked in full, in case the car is only slow to start.
        expectation = replace(expectation, rows=(), maximum_a=0.0, trimmed_limit_a=MIN_CURRENT_A)
        idle_since_s = known.idle_since_s
        if idle_since_s is None and None not in reading.current_a:
            idle_since_s = reading.at_s
        return replace(known, expectation=expectation, idle_since_s=idle_since_s, last_settled=None)
    if not expectation.surprise_a and (
        reading.draw_a < limit_a - CHANGE_A or not _stays_below_a_limit(expectation)
    ):
        expectation = replace(expectation, surprise_a=LARGEST_SURPRISE_A)
    measured = filled(reading.current_a, on_phases(limit_a, wiring))
    rows, doubted_rows = _rows_with(expectation, limit_a, measured), expectation.doubted_rows - {limit_a}
    known = replace(known, expectation=replace(expectation, rows=rows, doubted_rows=doubted_rows))
    return replace(_with_maximum(known, reading, limit_a), last_settled=(limit_a, reading.draw_a))


def _rows_with(
    expectation: Expectation, limit_a: int, measured: Currents
) -> tuple[tuple[int, Currents], ...]:
    rows = dict(expectation.rows)
    old = rows.pop(limit_a, NO_CURRENT)
    # A row holds the peak of the noise: it then stays put, and errs on the side of the fuse.
    l1, l2, l3 = (
        held_a if 0 <= held_a - amps <= NOISE_A else _rounded_up(amps)
        for held_a, amps in zip(old, measured, strict=True)
    )
    # Zero would read as a freed phase, and freeing one takes more evidence than a single reading.
    row = (max(l1, 0.1), max(l2, 0.1), max(l3, 0.1))
    draw_a = max(row)

    def still_holds(other_limit_a: int, other_draw_a: float) -> bool:
        if other_limit_a > limit_a:
            return other_draw_a >= draw_a - NOISE_A
        tapered_since = other_draw_a > draw_a + NOISE_A
        sped_up_since = other_limit_a - other_draw_a > limit_a - draw_a + CHANGE_A
        return not tapered_since and not sped_up_since

    changed = old != NO_CURRENT and abs(max(old) - draw_a) > CHANGE_A
    kept = {} if changed else {other: amps for other, amps in rows.items() if still_holds(other, max(amps))}
    return tuple(sorted({**kept, limit_a: row}.items()))


def _with_maximum(known: CarKnowledge, reading: Reading, limit_a: int) -> CarKnowledge:
    expectation, draw_a = known.expectation, reading.draw_a
    gap_a = limit_a - draw_a
    if limit_a == expectation.trimmed_limit_a and known.last_settled:
        cut_a, fall_a = known.last_settled[0] - limit_a, known.last_settled[1] - draw_a
        if cut_a > 0 and fall_a > NOISE_A and 0.5 * cut_a <= fall_a <= cut_a + NOISE_A:
            # The draw fell with the trim: this car keeps its distance from any limit, and trimming it again
            # would walk it down to the minimum.
            usual_gap_a = known.last_settled[0] - known.last_settled[1]
            expectation = replace(expectation, maximum_a=None, trimmed_limit_a=None)
            return replace(known, expectation=expectation, usual_gap_a=usual_gap_a)
    is_probe = expectation.trimmed_limit_a is not None and limit_a > expectation.trimmed_limit_a
    if gap_a > max(LARGEST_SURPRISE_A, known.usual_gap_a + CHANGE_A):
        trimmed_a = max(MIN_CURRENT_A, math.ceil(draw_a + TRIM_HEADROOM_A))
        if trimmed_a != expectation.trimmed_limit_a or is_probe or not expectation.maximum_a:
            expectation = replace(expectation, maximum_a=_rounded_up(draw_a), trimmed_limit_a=trimmed_a)
            return replace(known, expectation=expectation, maximum_seen_at_s=reading.at_s)
    return replace(known, maximum_seen_at_s=reading.at_s) if is_probe else known
