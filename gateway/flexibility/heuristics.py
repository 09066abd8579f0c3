"""The linear heuristic (algorithms 4.1 and 4.2): slot by slot, each portion goes to the site that ranks first."""

import asyncio
import heapq
import math
from collections.abc import Sequence
from dataclasses import dataclass

from gateway.flexibility.exchanges import exchanged
from gateway.flexibility.provider import Bounds, Infeasible, Quote, RemoteProvider
from gateway.ports.flexibility import Request, Rule

RULES: tuple[Rule, ...] = ("equal", "prop", "cost", "popt")
PLAIN_RULES: tuple[Rule, ...] = ("equal", "prop")
PORTIONS_A_SITE = 4
ROUNDING_KW = 1e-3


async def disaggregate(
    sites: Sequence[RemoteProvider], request: Request, rule: Rule
) -> list[dict[int, float]]:
    """Each site's share, which it can schedule. Raises `Infeasible`.

    Slot by slot, COST and POPT use up early what a later slot needs more. So over several slots they are judged
    by the whole request, beside the two plain rules, and the best is then improved by exchanges.
    """
    if rule in PLAIN_RULES or len(request) < 2 or len(sites) < 2:
        return await _slot_by_slot(sites, request, rule)
    candidates, failure = [], None
    for own in (rule, *PLAIN_RULES):
        try:
            candidates.append(await _slot_by_slot(sites, request, own))
        except Infeasible as error:
            failure = failure or error
    if failure and not candidates:
        raise failure
    return await exchanged(sites, candidates, _cost if rule == "cost" else _doubt)


def _cost(quote: Quote) -> float:
    return quote.cost


def _doubt(quote: Quote) -> float:
    return sum(1 - probability for probability in quote.probabilities if probability is not None)


async def _slot_by_slot(
    sites: Sequence[RemoteProvider], request: Request, rule: Rule
) -> list[dict[int, float]]:
    shares: list[dict[int, float]] = [{} for _ in sites]
    for start_s in sorted(request):
        found = await asyncio.gather(
            *(site.bounds(start_s, own) for site, own in zip(sites, shares, strict=True))
        )
        parts = [
            _Part(site, own, start_s, bounds)
            for site, own, bounds in zip(sites, shares, found, strict=True)
            if bounds
        ]
        if len(parts) < len(sites):
            raise Infeasible(start_s, request[start_s])
        await _fill(parts, request[start_s], rule)
        for part in parts:
            part.earlier[start_s] = round(part.power_kw, 4) + 0.0
    return shares


@dataclass
class _Part:
    """One site in one slot. It begins at its rebound from the slots before, which the others have to make up for."""

    site: RemoteProvider
    earlier: dict[int, float]
    start_s: int
    bounds: Bounds

    def __post_init__(self) -> None:
        self.power_kw = self.sound_kw = self.bounds.rebound_kw  # the second is known to be feasible

    def next_kw(self, portion_kw: float) -> float:
        return self.bounds.clamp(self.power_kw + portion_kw)

    async def rank(self, portion_kw: float, rule: Rule) -> tuple[float, float] | None:
        """Of its next portion; the lowest goes first. None if it can take no more."""
        next_kw, bounds = self.next_kw(portion_kw), self.bounds
        if abs(next_kw - self.power_kw) < ROUNDING_KW / 10:
            return None
        level_kw = math.copysign(1, portion_kw) * next_kw
        used = (next_kw - bounds.rebound_kw) / (
            (bounds.highest_kw if portion_kw > 0 else bounds.lowest_kw) - bounds.rebound_kw
        )
        if rule in ("equal", "prop"):
            return (level_kw if rule == "equal" else used, 0.0)
        now, then = [
            await self.site.quote(self.earlier | {self.start_s: kw}) for kw in (self.power_kw, next_kw)
        ]
        if now is None or then is None:
            return None
        if rule == "popt":
            return (-round(1.0 if then.probabilities[-1] is None else then.probabilities[-1], 6), used)
        # A merit order: by what this portion adds, not by the total as in equation 4.50.
        return (round((then.cost - now.cost) / abs(next_kw - self.power_kw), 3), used)

    async def is_feasible(self) -> bool:
        return (
            self.power_kw == self.sound_kw
            or await self.site.quote(self.earlier | {self.start_s: self.power_kw}) is not None
        )


async def _fill(parts: list[_Part], wanted_kw: float, rule: Rule) -> None:
    """A share that lands in a gap of the 6 A minimum is taken back, and the others carry it."""
    willing = parts
    while True:
        await _hand_out(willing, wanted_kw - sum(part.power_kw for part in parts), rule)
        if abs(short_kw := wanted_kw - sum(part.power_kw for part in parts)) > ROUNDING_KW:
            raise Infeasible(parts[0].start_s if parts else 0, short_kw)
        verdicts = await asyncio.gather(*(part.is_feasible() for part in willing))
        if all(verdicts):
            return
        for part, is_feasible in zip(willing, verdicts, strict=True):
            part.power_kw = part.sound_kw = part.power_kw if is_feasible else part.sound_kw
        willing = [part for part, is_feasible in zip(willing, verdicts, strict=True) if is_feasible]


async def _hand_out(parts: list[_Part], left_kw: float, rule: Rule) -> None:
    if not parts or abs(left_kw) < ROUNDING_KW / 10:
        return
    portion_kw = left_kw / (PORTIONS_A_SITE * len(parts))
    ranks = await asyncio.gather(*(part.rank(portion_kw, rule) for part in parts))
    queue = [(rank, index) for index, rank in enumerate(ranks) if rank]
    heapq.heapify(queue)
    while queue and abs(left_kw) > ROUNDING_KW / 10:
        part = parts[index := heapq.heappop(queue)[1]]
        next_kw = part.next_kw(min(portion_kw, left_kw, key=abs))
        left_kw, part.power_kw = left_kw - (next_kw - part.power_kw), next_kw
        if rank := await part.rank(portion_kw, rule):
            heapq.heappush(queue, (rank, index))
