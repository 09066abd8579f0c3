"""The two forms that bounds take: what a car was seen to draw, and what it may be drawing now."""

import math
from enum import StrEnum

from msgspec import Struct

from gateway.values.phases import Currents, PartialCurrents

FOLLOWS_WITHIN_A = 1.0  # a car that its limit holds back draws at most this much less than the limit


class Source(StrEnum):
    CURRENTS = "currents"
    POWER = "power"
    REGISTER = "register"
    METER = "meter"


class Draw(Struct, frozen=True, gc=False):
    """What a car drew at one moment, or on average between two. None: only its limit bounds that phase."""

    source: Source
    least_a: Currents
    likely_a: PartialCurrents
    most_a: PartialCurrents
    from_s: float
    at_s: float
    stale_at_s: float
    is_quick: bool  # the next will come soon enough to end a surprise
    busiest_a: float  # the highest of `likely_a`, which is what a limit bounds


class Flow(Struct, frozen=True, gc=False):
    """What a car adds to a meter's latest reading, unless it has changed its draw without telling."""

    least_a: Currents
    most_a: Currents
    offer_a: int
    seen_s: float = math.inf  # when `least_a` was true. A car that slowed down since then draws less
    is_settled: bool = False  # the bounds show its answer to `offer_a`


def busiest_a(currents_a: PartialCurrents) -> float:
    l1, l2, l3 = currents_a
    return max(l1 or 0.0, l2 or 0.0, l3 or 0.0)
