"""What is remembered of a car from one cycle to the next. Each part belongs to one module."""

import math

from msgspec import Struct

from gateway.control.estimate.bounds import Draw, Source
from gateway.control.estimate.expectation import Expectation
from gateway.values.readings import Reading

IDLE_AFTER_S = 30.0
PROBE_EVERY_S = 600.0
IDLE_PROBE_EVERY_S = 3600.0
PROBE_LASTS_S = 150.0  # unless a reading ends it sooner
IDLE_PROBE_LASTS_S = 90.0

Offers = tuple[tuple[float, int], ...]  # each limit with the time from which it held, oldest first


class PhaseCount(Struct, frozen=True, gc=False):
    """On how many phases a car charges, where its charger does not measure each."""

    least: int = 1
    proved_by: Source | None = None  # until then it may be any number from `least` up
    latest: tuple[float, float] | None = None  # a limit and the sum at it, to compare the next sum with
    followed_raise: bool = False
    followed_cut: bool = False
    on_meter: tuple[int, float] | None = None  # the phases of its latest step there, and the draw on each


class RegisterMark(Struct, frozen=True, gc=False):
    """Where the mean that is being taken began."""

    register_wh: float
    at_s: float
    resolution_wh: float
    has_risen: bool = False


class Trial(Struct, frozen=True, gc=False):
    limit_a: int | None = None  # that the car should be tried at next
    chosen_s: float = -math.inf
    steps: int = 0  # in a row
    waits_until_s: float = -math.inf
    waited_s: float = 0.0  # the length of the latest wait


class CarKnowledge(Struct, frozen=True, gc=False):
    visit_key: int
    last_reading: Reading | None = None  # the latest that was taken in
    draw: Draw | None = None  # the latest by its own charger
    drew_at_s: float = -math.inf  # when it was last seen drawing
    ignoring_since_s: float | None = None
    idle_since_s: float | None = None
    answered_s: float = -math.inf  # when its answer to a limit was last seen

    offers: Offers = ()  # evidence.limits
    phases: PhaseCount = PhaseCount()  # phase_count
    register: RegisterMark | None = None  # evidence.register
    trial: Trial = Trial()  # trial
    is_steady: bool = False  # uncontrolled

    # learning
    expectation: Expectation = Expectation()
    last_settled: tuple[int, float] | None = None  # a limit and the draw at it
    usual_gap_a: float = 0.0  # how far this car stays under any limit, however low
    maximum_seen_at_s: float = 0.0
    prediction_error_a: float | None = None  # of the latest settled draw, summed over the phases

    @property
    def ignores_limit(self) -> bool:
        return self.ignoring_since_s is not None

    def fresh_draw(self, now_s: float) -> Draw | None:
        return self.draw if self.draw and now_s < self.draw.stale_at_s else None

    def is_idle(self, now_s: float) -> bool:
        """Whether the car has declined an offer for a while: it is full, or waits for its own timer."""
        return self.idle_since_s is not None and now_s >= self.idle_since_s + IDLE_AFTER_S

    def is_due_a_probe(self, now_s: float) -> bool:
        if self.idle_since_s is not None:
            # Some cars do not start at 6 A. Most idle cars are full, though, so they are asked seldom.
            since_first_s = now_s - self.idle_since_s - PROBE_EVERY_S
            return since_first_s >= 0 and since_first_s % IDLE_PROBE_EVERY_S < IDLE_PROBE_LASTS_S
        since_first_s = now_s - self.maximum_seen_at_s - PROBE_EVERY_S
        is_time = since_first_s >= 0 and since_first_s % PROBE_EVERY_S < PROBE_LASTS_S
        return bool(self.expectation.maximum_a) and is_time
