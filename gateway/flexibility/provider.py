"""All that a pool sees of a site. Flexibility is in kW, and positive for less import than was planned."""

from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Protocol

from gateway.ports.flexibility import Request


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


class RemoteProvider(Protocol):
    """The same questions, of a site that takes its time."""

    async def bounds(self, start_s: int, given: Request) -> Bounds | None: ...

    async def quote(self, request: Request) -> Quote | None: ...


@dataclass(frozen=True)
class Nearby:
    provider: Provider

    async def bounds(self, start_s: int, given: Request) -> Bounds | None:
        return self.provider.bounds(start_s, given)

    async def quote(self, request: Request) -> Quote | None:
        return self.provider.quote(request)


class Infeasible(Exception):
    """The pool cannot deliver the request. The message says where it falls short."""

    def __init__(self, start_s: int, short_kw: float) -> None:
        super().__init__(start_s, short_kw)
        self.start_s, self.short_kw = start_s, short_kw

    def __str__(self) -> str:
        slot = datetime.fromtimestamp(self.start_s, UTC)
        return f"The pool falls {abs(self.short_kw):.2f} kW short in the slot from {slot:%Y-%m-%d %H:%M} UTC."
