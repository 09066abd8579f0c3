"""What makes new splits (section 4.4.2.2). Each runs in a worker, and returns those that are feasible."""

import asyncio
import math
import random
from collections.abc import Callable, Mapping, Sequence

from gateway.flexibility.heuristics import ROUNDING_KW, disaggregate
from gateway.flexibility.pool import Fitness, Pool, Split
from gateway.flexibility.provider import Infeasible, Nearby
from gateway.ports.flexibility import Rule

CROSSINGS = MUTATIONS = 2  # the means of the Poisson distributions
LEAST_PORTION_KW = 1.0
NUDGE_KW = 0.1
GUIDED_PAIRS = 8
CLIMBS = 3
LEAST_STEP_SHARE = 0.1

Rows = list[list[float]]


def by_rule(pool: Pool, rule: Rule) -> list[Split] | Infeasible:
    sites = [Nearby(pool.site(index)) for index in range(len(pool.sheets))]
    try:
        shares = asyncio.run(disaggregate(sites, pool.request, rule))
    except Infeasible as failure:
        return failure
    return _if_feasible(pool, [list(share.values()) for share in shares])


def sampled(pool: Pool, seed: int) -> list[Split]:
    """Algorithm 4.3, in the order of time, so that each slot's bounds allow for the slots before."""
    rng, rows = random.Random(seed), [list[float]() for _ in pool.sheets]
    for start_s in pool.starts_s:
        found = [pool.site(index).bounds(start_s, pool.request_of(row)) for index, row in enumerate(rows)]
        if len(bounds := [own for own in found if own]) < len(rows):
            return []
        for row, own in zip(rows, bounds, strict=True):
            row.append(own.rebound_kw)
        willing = list(range(len(rows)))
        while abs(left_kw := pool.request[start_s] - sum(row[-1] for row in rows)) > ROUNDING_KW:
            if not willing:
                return []
            row = rows[index := rng.choice(willing)]
            room_kw = bounds[index].clamp(row[-1] + left_kw) - row[-1]
            next_kw = round(
                row[-1]
                + math.copysign(
                    min(max(rng.uniform(0, abs(room_kw)), LEAST_PORTION_KW), abs(room_kw)), room_kw
                ),
                4,
            )
            if next_kw != row[-1] and pool.site(index).quote(pool.request_of([*row[:-1], next_kw])):
                row[-1] = next_kw
            else:
                willing.remove(index)
    return _if_feasible(pool, rows)


def crossed(pool: Pool, seed: int, one: Split, other: Split) -> list[Split]:
    """Whole slots change sides, so each still sums to its request."""
    rng, count = random.Random(seed), len(pool.starts_s)
    points = rng.sample(range(count), min(_poisson(rng, CROSSINGS), count))
    swaps = [sum(point <= slot for point in points) % 2 for slot in range(count)]
    children = (
        [
            [rows[swap][slot] for slot, swap in enumerate(swaps)]
            for rows in zip(first.rows, second.rows, strict=True)
        ]
        for first, second in ((one, other), (other, one))
    )
    return [child for rows in children for child in _if_feasible(pool, rows, (one, other))]


def mutated(pool: Pool, seed: int, parent: Split) -> list[Split]:
    """Power moves from one site to another, within the bounds of both (equation 4.60)."""
    rng, rows = random.Random(seed), [list(row) for row in parent.rows]
    for slot in range(len(pool.starts_s) if len(rows) > 1 else 0):
        for _ in range(_poisson(rng, MUTATIONS)):
            giver, taker = rng.sample(range(len(rows)), 2)
            # Small moves are likelier than in the thesis: a good split gains from few large ones.
            _move(
                pool,
                rows,
                slot,
                giver,
                taker,
                rng.random() ** 3 * _movable_kw(pool, rows, slot, giver, taker),
            )
    return _if_feasible(pool, rows, (parent,))


def climbed(pool: Pool, seed: int, parent: Split, score: Callable[[Fitness], float]) -> list[Split]:
    """Moves that are each kept only if they score higher. Blind ones cancel out in a large pool.

    Each site is asked once for a step up and once for a step down, and then the best are paired.
    """
    rng, best = random.Random(seed), parent
    shares = [(slot, abs(kw)) for row in parent.rows for slot, kw in enumerate(row) if kw]
    for slot, share_kw in rng.choices(shares, [kw for _, kw in shares], k=CLIMBS) if shares else ():
        step_kw, moved = share_kw * rng.uniform(LEAST_STEP_SHARE, 1), set[int]()
        ups, downs = (_stepped(pool, best, slot, kw, score) for kw in (step_kw, -step_kw))
        for taker, up in ups:
            giver, down = next(((n, s) for n, s in downs if n != taker and n not in moved), (None, None))
            if taker in moved or giver is None or down is None:
                continue
            rows = list(best.rows)
            rows[taker], rows[giver] = up.rows[taker], down.rows[giver]
            child = pool.evaluated(rows, (best, up, down))
            if child and score(child.fitness) > score(best.fitness):
                best = child
                moved |= {taker, giver}
    return [best]


def _stepped(
    pool: Pool, parent: Split, slot: int, step_kw: float, score: Callable[[Fitness], float]
) -> list[tuple[int, Split]]:
    """Each site that can take the step alone, with what comes of it; the best first."""
    found = []
    for index in range(len(parent.rows)):
        rows = [list(row) for row in parent.rows]
        rows[index][slot] = round(rows[index][slot] + round(step_kw, 4), 4)
        found += [(index, split) for split in _if_feasible(pool, rows, (parent,))]
    return sorted(found, key=lambda entry: -score(entry[1].fitness))


def toward_lower_losses(pool: Pool, seed: int, parent: Split) -> list[Split]:
    """A mutation that the power flow guides, which is far cheaper to ask than a site. The thesis has none such."""
    rng, rows = random.Random(seed), [list(row) for row in parent.rows]
    for slot in range(len(pool.starts_s)):
        order = sorted(range(len(rows)), key=lambda n: _losses_kw(pool, rows, slot, {n: NUDGE_KW}))
        for taker, giver in list(zip(order[: len(order) // 2], reversed(order), strict=False))[:GUIDED_PAIRS]:
            most_kw = _movable_kw(pool, rows, slot, giver, taker) * rng.uniform(0.5, 1)
            steps_kw = [0.0, *(most_kw / 2**n for n in range(6))]
            best_kw = min(steps_kw, key=lambda kw: _losses_kw(pool, rows, slot, {taker: kw, giver: -kw}))
            _move(pool, rows, slot, giver, taker, best_kw)
    return _if_feasible(pool, rows, (parent,))


def _losses_kw(pool: Pool, rows: Rows, slot: int, extra_kw: Mapping[int, float]) -> float:
    imports_kw = (kw - rows[n][slot] - extra_kw.get(n, 0.0) for n, kw in enumerate(pool.planned_kw[slot]))
    return math.inf if (losses_kw := pool.losses(tuple(imports_kw))) is None else losses_kw


def _movable_kw(pool: Pool, rows: Rows, slot: int, giver: int, taker: int) -> float:
    start_s = pool.starts_s[slot]
    low, high = (
        pool.site(n).bounds(start_s, {s: kw for s, kw in pool.request_of(rows[n]).items() if s != start_s})
        for n in (giver, taker)
    )
    return (
        max(min(rows[giver][slot] - low.lowest_kw, high.highest_kw - rows[taker][slot]), 0.0)
        if low and high
        else 0.0
    )


def _move(pool: Pool, rows: Rows, slot: int, giver: int, taker: int, moved_kw: float) -> None:
    """Unless one of the two cannot schedule it."""
    moved = {n: rows[n].copy() for n in (giver, taker)}
    moved[giver][slot], moved[taker][slot] = (
        round(rows[giver][slot] - moved_kw, 4),
        round(rows[taker][slot] + moved_kw, 4),
    )
    if all(pool.site(n).quote(pool.request_of(row)) for n, row in moved.items()):
        rows[giver], rows[taker] = moved[giver], moved[taker]


def _if_feasible(pool: Pool, rows: Sequence[Sequence[float]], parents: Sequence[Split] = ()) -> list[Split]:
    split = pool.evaluated([tuple(row) for row in rows], parents)
    return [split] if split else []


def _poisson(rng: random.Random, mean: float) -> int:
    count, waited = 0, rng.expovariate(1)
    while waited < mean:
        count, waited = count + 1, waited + rng.expovariate(1)
    return count
