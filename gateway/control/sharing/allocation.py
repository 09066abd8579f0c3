"""The packet allocator (Danner 2023, section 3.4.1), per phase and over nested circuits.

A car's first packet is 6 A and each further one 1 A. A packet costs the car's expected extra current and must
fit every circuit up to the root. Packets are served in the policy's order; a car whose packet does not fit
gets no more, and the others go on.
"""

import heapq
from collections.abc import Callable, Sequence

from msgspec import Struct
from msgspec.structs import replace

from gateway.control.free_current import Bottleneck, FreeCurrent
from gateway.site.section import MIN_CURRENT_A
from gateway.values.phases import Currents, minus

Place = tuple[int, float, float]  # tier, rank within it, tie-break; the lowest is served first
POLICY_TIER = 100
TIERS_PER_PRIORITY = 1000


class Claim(Struct, frozen=True, gc=False):
    path: tuple[str, ...]
    booking_a: Sequence[Currents]  # indexed by limit
    top_a: int
    rank: Callable[[int], float]  # of the packet that takes the car to a limit
    first_place: Place  # of the 6 A packet, which turn-taking may move ahead of the policy's order
    start_a: int = 0  # granted already, and not taken from the room again
    priority: int = 0  # all packets of a higher one go first
    test_place: Place | None = None  # of all further packets, during a test step

    def place(self, limit_a: int) -> Place:
        if limit_a != MIN_CURRENT_A and self.test_place:
            return (self.test_place[0] - TIERS_PER_PRIORITY * self.priority, *self.test_place[1:])
        if limit_a != MIN_CURRENT_A:
            return (POLICY_TIER - TIERS_PER_PRIORITY * self.priority, self.rank(limit_a), 0.0)
        tier, rank, tie_break = self.first_place
        return (tier - TIERS_PER_PRIORITY * self.priority, rank, tie_break)

    def extra_a(self, from_a: int, to_a: int) -> Currents:
        return minus(self.booking_a[to_a], self.booking_a[from_a]) if from_a else self.booking_a[to_a]


class Grant(Struct, frozen=True, gc=False):
    limit_a: int
    bottleneck: Bottleneck | None  # None if the car got all that it asked for


def next_limit_a(limit_a: int) -> int:
    return limit_a + 1 if limit_a else MIN_CURRENT_A


def allocate(claims: Sequence[Claim], free: FreeCurrent) -> list[Grant]:
    """Grant each claim a limit, and take what was granted from `free`."""
    grants = _serve(claims, free) if claims else []
    # Under a limit on imbalance, what others got later may have made room for a car that was stopped.
    while free.has_sums and any(
        g.bottleneck and free.couples_phases(c.path) for c, g in zip(claims, grants, strict=True)
    ):
        rest = [replace(claim, start_a=grant.limit_a) for claim, grant in zip(claims, grants, strict=True)]
        before, grants = grants, _serve(rest, free)
        if grants == before:
            break
    return grants


def _serve(claims: Sequence[Claim], free: FreeCurrent) -> list[Grant]:
    grants = [Grant(claim.start_a, None) for claim in claims]
    wishes_a = {
        index: claim.extra_a(claim.start_a, claim.top_a)
        for index, claim in enumerate(claims)
        if claim.top_a > claim.start_a
    }

    # Where everybody's whole wish fits, the order cannot matter.
    wishes = free.copy()
    for index, wish_a in wishes_a.items():
        wishes.take(claims[index].path, wish_a)
    queue = []
    for index, wish_a in wishes_a.items():
        claim = claims[index]
        if wishes.is_overdrawn(claim.path, wish_a) or free.couples_phases(claim.path):
            queue.append((*claim.place(next_limit_a(claim.start_a)), index, claim.start_a))
        else:
            free.take(claim.path, wish_a)
            grants[index] = Grant(claim.top_a, None)

    # Only each car's next packet is queued, so packets behind one that does not fit are never ranked.
    heapq.heapify(queue)
    while queue:
        _, _, _, index, limit_a = heapq.heappop(queue)
        claim = claims[index]
        # If its last packet is ahead of everybody's next, so are all before it, and they go in one step.
        if not queue or (limit_a == MIN_CURRENT_A and (*claim.place(claim.top_a), index) < queue[0]):
            wish_a = claim.extra_a(limit_a, claim.top_a)
            if not free.couples_phases(claim.path) and free.bottleneck(claim.path, wish_a) is None:
                free.take(claim.path, wish_a)
                grants[index] = Grant(claim.top_a, None)
                continue
        raised_a = next_limit_a(limit_a)
        packet_a = claim.extra_a(limit_a, raised_a)
        if bottleneck := free.bottleneck(claim.path, packet_a):
            grants[index] = Grant(limit_a, bottleneck)
            continue
        free.take(claim.path, packet_a)
        if raised_a < claim.top_a:
            heapq.heappush(queue, (*claim.place(raised_a + 1), index, raised_a))
        else:
            grants[index] = Grant(raised_a, None)
    return grants
