"""Fills the CCE table from a car's draws (Rauma et al. 2021, section 2.1): a row for each limit, and its maximum."""

import math

from msgspec.structs import replace

from gateway.control.estimate.bounds import Draw, Source
from gateway.control.estimate.expectation import LARGEST_SURPRISE_A, Expectation, predicted_a
from gateway.control.estimate.knowledge import CarKnowledge
from gateway.site.section import MIN_CURRENT_A
from gateway.values.limits import LimitRecord
from gateway.values.phases import DRAWING_A, NO_CURRENT, NOISE_A, Currents, filled, on_phases

CHANGE_A = 1.0  # a draw this far from the table means that the car itself has changed
TRIM_HEADROOM_A = 2.0
RAMP_S = 30.0  # slow cars take this long to come up to a limit


def prediction_error_a(known: CarKnowledge, draw: Draw, limit_a: int, wiring: tuple[int, ...]) -> float:
    is_idle = known.idle_since_s is not None
    e1, e2, e3 = expected_a = NO_CURRENT if is_idle else predicted_a(known.expectation, wiring, limit_a)
    l1, l2, l3 = filled(draw.likely_a, expected_a)
    return abs(l1 - e1) + abs(l2 - e2) + abs(l3 - e3)


def learned(
    known: CarKnowledge, draw: Draw, limit: LimitRecord, allowed_a: int, wiring: tuple[int, ...]
) -> CarKnowledge:
    """`known.draw` is still the draw before. `allowed_a` is the highest limit that the car could be following."""
    expectation = _without_outgrown(
        known.expectation, draw, predicted_a(known.expectation, wiring, allowed_a)
    )
    if expectation is not known.expectation:
        known = replace(known, expectation=expectation)
    if not (limit.offer_a and is_settled(draw, limit)) or _may_be_ramping_up(known.draw, draw, limit):
        return known
    if draw.busiest_a < DRAWING_A:
        return declining(known, draw.at_s if None not in draw.most_a else None)
    known = _with_maximum(_with_row(known, draw, limit.offer_a, wiring), draw, limit.offer_a)
    return replace(known, last_settled=(limit.offer_a, draw.busiest_a))


def is_settled(draw: Draw, limit: LimitRecord) -> bool:
    """Whether the whole of the draw is the car's answer to the limit in force."""
    return limit.is_settled(draw.from_s) and (draw.at_s == draw.from_s or limit.is_settled(draw.at_s))


def declining(known: CarKnowledge, since_s: float | None) -> CarKnowledge:
    """The car takes nothing of its offer. The minimum stays booked for now, in case it is only slow to start."""
    if known.expectation.maximum_a == 0 and (known.idle_since_s is not None or since_s is None):
        return known
    expectation = replace(
        known.expectation, rows=(), headroom_a=NO_CURRENT, maximum_a=0.0, trimmed_limit_a=MIN_CURRENT_A
    )
    idle_since_s = since_s if known.idle_since_s is None else known.idle_since_s
    return replace(known, expectation=expectation, idle_since_s=idle_since_s, last_settled=None)


def untrimmed(expectation: Expectation) -> Expectation:
    return replace(expectation, rows=(), headroom_a=NO_CURRENT, maximum_a=None, trimmed_limit_a=None)


def with_empty_phases(expectation: Expectation, empty_phases: frozenset[int]) -> Expectation:
    """If a phase comes back into use, nothing that was learned without it holds."""
    if empty_phases == expectation.empty_phases:
        return expectation
    if not expectation.empty_phases <= empty_phases:
        expectation = untrimmed(expectation)
    return replace(expectation, empty_phases=empty_phases)


def rounded_up(current_a: float) -> float:
    return math.ceil(current_a * 10 - 1e-6) / 10


def _may_be_ramping_up(before: Draw | None, draw: Draw, limit: LimitRecord) -> bool:
    if draw.source is Source.METER or (before and draw.busiest_a <= before.busiest_a + NOISE_A):
        return False
    return draw.from_s < limit.changed_at_s + RAMP_S or draw.busiest_a < limit.offer_a - CHANGE_A


def _without_outgrown(expectation: Expectation, draw: Draw, predicted: Currents) -> Expectation:
    """Forget the table and the maximum of a car that has sped up, without waiting for it to settle."""
    predicted_top_a = max(predicted)
    maximum_a = predicted_top_a if expectation.maximum_a is None else expectation.maximum_a
    if draw.busiest_a > min(predicted_top_a, maximum_a) + CHANGE_A:
        return untrimmed(expectation)
    if expectation.rows and draw.busiest_a > predicted_top_a + NOISE_A:
        # Or the others would be given what it already draws.
        return replace(expectation, rows=(), headroom_a=NO_CURRENT)
    return expectation


def _with_row(known: CarKnowledge, draw: Draw, limit_a: int, wiring: tuple[int, ...]) -> CarKnowledge:
    expectation, whole_a = known.expectation, on_phases(limit_a, wiring)
    old = dict(expectation.rows).get(limit_a, NO_CURRENT)
    l1, l2, l3 = filled(draw.likely_a, whole_a)
    # Zero would read as a freed phase, and freeing one takes more evidence than a single draw.
    row = (max(_peak_a(old[0], l1), 0.1), max(_peak_a(old[1], l2), 0.1), max(_peak_a(old[2], l3), 0.1))
    margin_a = 0.0
    if draw.source in (Source.POWER, Source.REGISTER):
        above_row_a = max(filled(draw.most_a, NO_CURRENT)) - max(row)
        margin_a = _peak_a(expectation.margin_a, max(above_row_a, 0.0))
    h1, h2, h3 = (max(round(limit_a - amps - margin_a, 1), 0.0) if amps >= NOISE_A else 0.0 for amps in row)
    if row == old and margin_a == expectation.margin_a and (h1, h2, h3) == expectation.headroom_a:
        return known
    rows = expectation.rows if row == old else _rows_with(expectation, limit_a, row, old)
    return replace(
        known, expectation=replace(expectation, rows=rows, margin_a=margin_a, headroom_a=(h1, h2, h3))
    )


def _peak_a(held_a: float, current_a: float) -> float:
    """The peak of the noise: it stays put, and errs on the side of the fuse."""
    return held_a if 0 <= held_a - current_a <= NOISE_A else rounded_up(current_a)


def _rows_with(
    expectation: Expectation, limit_a: int, row: Currents, old: Currents
) -> tuple[tuple[int, Currents], ...]:
    draw_a = max(row)

    def still_holds(other_limit_a: int, other_draw_a: float) -> bool:
        if other_limit_a > limit_a:
            return other_draw_a >= draw_a - NOISE_A
        tapered_since = other_draw_a > draw_a + NOISE_A
        sped_up_since = other_limit_a - other_draw_a > limit_a - draw_a + CHANGE_A
        return not tapered_since and not sped_up_since

    has_changed = old != NO_CURRENT and abs(max(old) - draw_a) > CHANGE_A
    kept = {
        other: amps for other, amps in expectation.rows if not has_changed and still_holds(other, max(amps))
    }
    return tuple(sorted({**kept, limit_a: row}.items()))


def _with_maximum(known: CarKnowledge, draw: Draw, limit_a: int) -> CarKnowledge:
    expectation, draw_a = known.expectation, draw.busiest_a
    gap_a = limit_a - draw_a
    if limit_a == expectation.trimmed_limit_a and known.last_settled:
        cut_a, fall_a = known.last_settled[0] - limit_a, known.last_settled[1] - draw_a
        if cut_a > 0 and fall_a > NOISE_A and 0.5 * cut_a <= fall_a <= 1.1 * cut_a + NOISE_A:
            # The draw fell with the trim: this car keeps its distance from any limit, and trimming it again
            # would walk it down to the minimum.
            usual_gap_a = known.last_settled[0] - known.last_settled[1]
            expectation = replace(expectation, maximum_a=None, trimmed_limit_a=None)
            return replace(known, expectation=expectation, usual_gap_a=usual_gap_a)
    is_probe = expectation.trimmed_limit_a is not None and limit_a > expectation.trimmed_limit_a
    if gap_a > max(LARGEST_SURPRISE_A, known.usual_gap_a + CHANGE_A):
        trimmed_a = max(MIN_CURRENT_A, math.ceil(draw_a + TRIM_HEADROOM_A))
        if trimmed_a != expectation.trimmed_limit_a or is_probe or not expectation.maximum_a:
            expectation = replace(expectation, maximum_a=rounded_up(draw_a), trimmed_limit_a=trimmed_a)
            return replace(known, expectation=expectation, maximum_seen_at_s=draw.at_s)
    return replace(known, maximum_seen_at_s=draw.at_s) if is_probe else known
