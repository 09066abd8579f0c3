"""Packs wishes small, and serves those of several members in one order."""

import heapq
import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

from gateway.ports.pool import MOST_WISHES, Wish
from gateway.values.phases import Currents, minus, total

LEVELS_PER_DOUBLING = 2.0
NEGLIGIBLE_A = 0.05
START_A = 3.0  # a larger packet starts a car, and is of no use in part
STEPS_A_WISH = 32
HEADROOM_A = 8.0  # lets a new car start, and a trimmed one be probed, without a word to the parent


def scaled(amps: Currents, factor: float) -> Currents:
    return (amps[0] * factor, amps[1] * factor, amps[2] * factor)


def rounded_up(amps: Currents) -> Currents:
    l1, l2, l3 = (math.ceil(max(a, 0.0) * 100 - 1e-6) / 100 for a in amps)
    return (l1, l2, l3)


def wished_a(wishes: Iterable[Wish]) -> Currents:
    return total(scaled(wish.packet_a, wish.count) for wish in wishes)


def packed(wishes: Sequence[Wish]) -> tuple[Wish, ...]:
    """Those of like rank, size and phases become one, until few enough are left."""
    levels = LEVELS_PER_DOUBLING
    while True:
        groups = defaultdict(list)
        for wish in wishes:
            if (largest_a := max(wish.packet_a)) > NEGLIGIBLE_A:
                level = math.floor(math.log2(wish.first_rank) * levels)
                groups[level, largest_a > START_A, _phases(wish)].append(wish)
        if len(groups) <= MOST_WISHES:
            return tuple(_joined(groups[key]) for key in sorted(groups))
        levels /= 1.5


def served_wishes(wishes: Mapping[str, Sequence[Wish]], room_a: Currents) -> Mapping[str, Sequence[Wish]]:
    """Packets go by rank. After one that does not fit, its member gets no more on those phases."""
    if min(minus(room_a, total(map(wished_a, wishes.values())))) >= 0:
        return wishes
    served: dict[str, dict[int, Wish]] = {member: {} for member in wishes}
    stopped = set()
    queue = [(wish.first_rank, 0, member, n) for member, own in wishes.items() for n, wish in enumerate(own)]
    heapq.heapify(queue)
    while queue:
        rank, done, member, index = heapq.heappop(queue)
        wish = wishes[member][index]
        if (member, _phases(wish)) in stopped:
            continue
        step = min(math.ceil(wish.count / STEPS_A_WISH), wish.count - done)
        fitting = (
            int(max(room, 0.0) / a + 1e-9) for room, a in zip(room_a, wish.packet_a, strict=True) if a > 1e-6
        )
        if count := min([step, *fitting]):
            room_a, done = minus(room_a, scaled(wish.packet_a, count)), done + count
            served[member][index] = Wish(wish.first_rank, rank, done, wish.packet_a)
        if count < step:
            stopped.add((member, _phases(wish)))
        elif done < wish.count:
            rank = wish.first_rank + (wish.last_rank - wish.first_rank) * done / (wish.count - 1)
            heapq.heappush(queue, (rank, done, member, index))
    return {member: list(own.values()) for member, own in served.items()}


def headroom_a(left_a: Currents, members: int) -> Currents:
    """Each member's part of what nobody has asked for. The rest stays free for whoever asks next."""
    l1, l2, l3 = (min(max(a, 0.0) / max(members, 1), HEADROOM_A) for a in left_a)
    return (l1, l2, l3)


def _phases(wish: Wish) -> tuple[bool, bool, bool]:
    l1, l2, l3 = wish.packet_a
    return (l1 > 0, l2 > 0, l3 > 0)


def _joined(wishes: Sequence[Wish]) -> Wish:
    count = sum(wish.count for wish in wishes)
    first, last = min(w.first_rank for w in wishes), max(w.last_rank for w in wishes)
    return Wish(
        float(f"{first:.3g}"), float(f"{last:.3g}"), count, rounded_up(scaled(wished_a(wishes), 1 / count))
    )
