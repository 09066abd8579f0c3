"""All that a pool sees of a site. Flexibility is in kW, and positive for less import than was planned."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Protocol

Request = Mapping[int, float]  # by the Unix time at which each slot begins


@dataclass(frozen=True)
class Bounds:
    """Of one slot, once a request for others is scheduled."""

    lowest_kw: float
    highest_kw: float
    rebound_kw: float  # what the site would do there of its own accord

    def clamp(self, power_kw: float) -> float:
        return min(max(power_kw, self.lowest_kw), self.highest_kw)


@dataclass(frozen=True)
class Quote:
    cost: float
    probabilities: tuple[float | None, ...]  # of delivery, slot by slot; None without past forecast errors
    self_consumption: float | None
    autarky: float | None


class Provider(Protocol):
    def planned_kw(self, start_s: int) -> float:
        """Its import in that slot, without any request."""

    def bounds(self, start_s: int, given: Request) -> Bounds | None:
        """None if `given` cannot be scheduled. Not every value between the bounds can be, for the 6 A minimum."""

    def quote(self, request: Request) -> Quote | None:
        """None if it cannot be scheduled."""
