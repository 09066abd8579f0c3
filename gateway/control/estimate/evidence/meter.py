"""A circuit's meter: a step of a limit shows on it within seconds, however rarely the charger reports.

The meter is compared between two quiet moments. What has changed is put down to the cars that stepped, if
their limits allow it; if not, the building has changed too, and nothing is concluded.
"""

from collections.abc import Mapping, Sequence

from msgspec import Struct
from msgspec.structs import replace

from gateway.control.estimate.booking import Car
from gateway.control.estimate.bounds import FOLLOWS_WITHIN_A, Flow
from gateway.control.estimate.evidence import status
from gateway.control.estimate.learning import RAMP_S
from gateway.site.topology import ConnectorId
from gateway.values.limits import SETTLE_S
from gateway.values.phases import NO_CURRENT, NOISE_A, PHASES, Currents, larger, minus, smaller, total

LONGEST_SPAN_S = 90.0  # over a longer one the building has too often changed as well
MOVED_A = 1.0
STANDS_OUT_A = 2.0
LARGEST_DOUBT_A = 1.5  # about the other cars' steps, if one car's is to be told from them


class Baseline(Struct, frozen=True, gc=False):
    """The latest moment at which all cars beneath a meter had settled."""

    at_s: float
    current_a: Currents  # without the batteries
    flows: Mapping[ConnectorId, Flow]


class Step(Struct, frozen=True, gc=False):
    """One car's part in the change of the meter. All amps count in the direction of the step."""

    key: ConnectorId
    from_a: int  # its limit, or 0 if it drew nothing
    to_a: int
    lowest_change_a: Currents  # signed, by its own evidence
    highest_change_a: Currents
    moved_a: Currents = NO_CURRENT  # the least that the meter proves on each phase
    shown_on: frozenset[int] = frozenset()  # its phases, if its step can be told from the others
    shown_a: float = 0.0

    @property
    def draw_a(self) -> float:
        """On each of its phases now, or before it stopped. A car that moved with its limit was held by it."""
        if self.to_a > self.from_a:
            return min(self.from_a + self.shown_a, self.to_a)
        return self.to_a or self.shown_a

    def narrowed(self, flow: Flow, now_s: float) -> Flow:
        held_a = max(min(self.from_a, self.to_a) - FOLLOWS_WITHIN_A, 0.0)
        is_raise = self.to_a > self.from_a
        l1, l2, l3 = (held_a + amps * is_raise if amps >= MOVED_A else 0.0 for amps in self.moved_a)
        if not (l1 or l2 or l3):
            return flow
        least_a = smaller(larger(flow.least_a, (l1, l2, l3)), flow.most_a)
        return replace(flow, least_a=least_a, seen_s=now_s, is_settled=True)


def settles_s(car: Car, now_s: float) -> float:
    limit = car.visit.limit
    if limit.in_flight and limit.in_flight.limit_a != limit.offer_a and not limit.is_unresponsive(now_s):
        return now_s + SETTLE_S
    return max(limit.changed_at_s + SETTLE_S, status.changed_s(car.visit) + SETTLE_S / 2)


def steps_since(baseline: Baseline, cars: Sequence[Car], current_a: Currents, now_s: float) -> list[Step]:
    """Call once all cars have settled again."""
    keys = {car.connector.id for car in cars if car.visit.arrived_s <= baseline.at_s}
    if now_s > baseline.at_s + LONGEST_SPAN_S or not keys >= baseline.flows.keys():
        return []  # a car has left, too
    steps = [step for car in cars if (step := _step_of(car, baseline))]
    change_a = minus(current_a, baseline.current_a)
    lowest_a = total(step.lowest_change_a for step in steps)
    highest_a = total(step.highest_change_a for step in steps)
    fits = all(lowest_a[p] - NOISE_A <= change_a[p] <= highest_a[p] + NOISE_A for p in PHASES)
    shown = []
    for step in steps:
        # What is left of the change if the other cars did their most, and if they did their least.
        low_a = minus(change_a, minus(highest_a, step.highest_change_a))
        high_a = minus(change_a, minus(lowest_a, step.lowest_change_a))
        if step.to_a < step.from_a:
            low_a, high_a = minus(NO_CURRENT, high_a), minus(NO_CURRENT, low_a)
        moved_a = minus(low_a, (NOISE_A,) * 3) if fits else NO_CURRENT
        shown.append(_with_phases(replace(step, moved_a=moved_a), low_a, high_a))
    return shown


def may_be_ramping_up(step: Step, car: Car, now_s: float) -> bool:
    """Without readings, a car that is slow to come up would be taken to want no more."""
    is_short = bool(step.shown_on) and step.draw_a < step.to_a - 2 * FOLLOWS_WITHIN_A
    return is_short and car.draw is None and now_s < car.visit.limit.changed_at_s + RAMP_S


def _step_of(car: Car, baseline: Baseline) -> Step | None:
    now, key = car.flow, car.connector.id
    if now is None or max(car.visit.limit.changed_at_s, status.changed_s(car.visit)) < baseline.at_s:
        return None
    then = baseline.flows.get(key) or Flow(NO_CURRENT, NO_CURRENT, 0)
    from_a, to_a = then.offer_a * any(then.most_a), now.offer_a * any(now.most_a)
    if from_a == to_a:
        return None
    lowest_a = larger(minus(now.least_a, then.most_a), (min(to_a - from_a, 0),) * 3)
    highest_a = smaller(minus(now.most_a, then.least_a), (max(to_a - from_a, 0),) * 3)
    return Step(key, from_a, to_a, smaller(lowest_a, highest_a), highest_a)


def _with_phases(step: Step, low_a: Currents, high_a: Currents) -> Step:
    """A car's step is the same on each of its phases, and nothing on the others."""
    doubt_a = max(minus(high_a, low_a))
    likely_a = [(low + high) / 2 for low, high in zip(low_a, high_a, strict=True)]
    size_a, tolerance_a = max(likely_a), NOISE_A + doubt_a / 2
    possible_a = max(max(step.highest_change_a), -min(step.lowest_change_a)) + 2 * tolerance_a
    if doubt_a > LARGEST_DOUBT_A or not STANDS_OUT_A + doubt_a <= size_a <= possible_a:
        return step
    phases = frozenset(p for p in PHASES if likely_a[p] >= size_a - 2 * tolerance_a)
    if any(abs(likely_a[p]) > tolerance_a for p in PHASES if p not in phases):
        return step
    return replace(step, shown_on=phases, shown_a=size_a)
