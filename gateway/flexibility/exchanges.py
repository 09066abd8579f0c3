"""Improves a split by moving power between pairs of sites, judged by their quotes for the whole request."""

import asyncio
import math
from collections.abc import Callable, Sequence

from gateway.flexibility.provider import Quote, RemoteProvider
from gateway.ports.flexibility import Request

Shares = list[dict[int, float]]
Badness = Callable[[Quote], float]

STEP = 0.4  # of a site's mean share in the slot
LEAST_GAIN = 1e-4


async def exchanged(
    sites: Sequence[RemoteProvider], candidates: Sequence[Shares], badness: Badness
) -> Shares:
    """The best of the candidates, after one round of exchanges in each slot."""

    async def judged(shares: Sequence[Request]) -> list[float]:
        quotes = await asyncio.gather(*(site.quote(own) for site, own in zip(sites, shares, strict=True)))
        return [badness(quote) if quote else math.inf for quote in quotes]

    values, shares = min([(await judged(own), own) for own in candidates], key=lambda entry: sum(entry[0]))
    for start_s in sorted(shares[0]):
        step_kw = round(STEP * sum(abs(own[start_s]) for own in shares) / len(shares), 4)
        more, less = (
            [own | {start_s: round(own[start_s] + kw, 4)} for own in shares] for kw in (step_kw, -step_kw)
        )
        with_more, with_less = await judged(more), await judged(less)
        free = {index for index, value in enumerate(values) if value < math.inf}
        takers, givers = (sorted((own[n] - values[n], n) for n in free) for own in (with_more, with_less))
        for taken, taker in takers:
            given, giver = next((entry for entry in givers if entry[1] in free - {taker}), (math.inf, taker))
            if taker in free and taken + given < -LEAST_GAIN:
                shares[taker], values[taker] = more[taker], with_more[taker]
                shares[giver], values[giver] = less[giver], with_less[giver]
                free -= {taker, giver}
    return shares
