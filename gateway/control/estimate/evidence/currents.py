"""Phase currents: the draw itself, and which phases the car leaves empty."""

from gateway.control.estimate.bounds import Draw, Source
from gateway.control.estimate.knowledge import CarKnowledge
from gateway.values.limits import SETTLE_S, LimitRecord
from gateway.values.phases import NOISE_A
from gateway.values.readings import Reading

CLEARLY_DRAWING_A = 3.0


def draw_of(reading: Reading) -> Draw:
    l1, l2, l3 = measured_a = reading.current_a
    share = reading.least_share
    least_a = ((l1 or 0.0) * share, (l2 or 0.0) * share, (l3 or 0.0) * share)
    at_s, stale_at_s = reading.at_s, reading.stale_at_s
    return Draw(
        Source.CURRENTS,
        least_a,
        measured_a,
        measured_a,
        at_s,
        at_s,
        stale_at_s,
        reading.is_quick,
        reading.draw_a,
    )


def empty_phases(known: CarKnowledge, draw: Draw, limit: LimitRecord) -> frozenset[int]:
    """A phase is freed once the car has drawn twice without it, and taken back at once."""
    empty, freed = _empty_in(draw), known.expectation.empty_phases
    if not freed <= empty:
        return frozenset()
    before = known.draw
    if empty == freed or before is None or draw.at_s < limit.switched_at_s + SETTLE_S:
        return freed
    is_charging = min(before.busiest_a, draw.busiest_a) >= CLEARLY_DRAWING_A
    return freed | (empty & _empty_in(before)) if is_charging else freed


def _empty_in(draw: Draw) -> frozenset[int]:
    return frozenset([phase for phase, amps in enumerate(draw.most_a) if amps is not None and amps < NOISE_A])
