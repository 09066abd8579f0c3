"""A member's side: the limit that it keeps to at any moment, and when it speaks."""

import math
import secrets

from gateway.pool.sharing import wished_a
from gateway.ports.pool import LONGEST_GRANT_S, Demand, Grant, Request
from gateway.values.phases import NO_CURRENT, PHASES, Currents, larger, minus, on_phases, smaller

# A member that starts has forgotten whether it was held low, and the others may hold its fallback for a grant's length.
START_S = LONGEST_GRANT_S + 5
REQUESTS_A_GRANT = 3
FIRST_REPEAT_S = 5.0
SHORTEST_GAP_S = 1.0
NEWS_A = 0.9
NEWS_OF_RANK = 0.15


class Membership:
    def __init__(self, fallback_a: float, now_s: float) -> None:
        self.fallback_a = fallback_a
        self.grant: Grant | None = None
        self._session = secrets.token_hex(8)
        self._asked: Request | None = None
        self._asked_s = -math.inf
        self._valid_until_s = now_s
        self._held_until_s = now_s + START_S

    def is_granted(self, now_s: float) -> bool:
        return now_s < self._valid_until_s

    def ungranted_s(self, now_s: float) -> float:
        return max(now_s - self._valid_until_s, 0.0)

    def limit_a(self, now_s: float) -> Currents:
        granted_a, fallback_a = (
            self.grant.limit_a if self.grant else NO_CURRENT,
            on_phases(self.fallback_a, PHASES),
        )
        if self.is_granted(now_s):
            return granted_a
        return smaller(granted_a, fallback_a) if now_s < self._held_until_s else fallback_a

    def take(self, grant: Grant) -> None:
        """Only a new answer to the latest request counts, so a retained, repeated or late grant does nothing."""
        if self._asked is None or (grant.session, grant.answers) != (self._session, self._asked.serial):
            return
        if self.grant is None or (grant.answers, grant.serial) > (self.grant.answers, self.grant.serial):
            self.grant = grant
            self._valid_until_s = self._asked_s + grant.valid_s
            self._held_until_s = self._asked_s + grant.hold_s

    def request(self, demand: Demand, lease_s: float, now_s: float) -> Request | None:
        """One that is due, which then counts as sent."""
        asked, grant, waited_s = self._asked, self.grant, now_s - self._asked_s
        request = Request(
            1,
            self._session,
            asked.serial + 1 if asked else 1,
            demand,
            self.limit_a(now_s),
            self.is_granted(now_s),
            self.fallback_a,
            lease_s,
        )
        if asked and waited_s < (grant.valid_s / REQUESTS_A_GRANT if grant else FIRST_REPEAT_S):
            is_answered = grant is not None and grant.answers == asked.serial
            if not (is_answered and waited_s >= SHORTEST_GAP_S and _is_news(asked, request)):
                return None
        self._asked, self._asked_s = request, now_s
        return request


def held_a(request: Request) -> Currents:
    return larger(request.limit_a, request.demand.booked_a)


def _is_news(old: Request, new: Request) -> bool:
    before, now = old.demand, new.demand
    return (
        old.is_granted != new.is_granted
        or max(*minus(held_a(old), held_a(new)), *minus(now.booked_a, larger(held_a(old), new.limit_a)))
        > NEWS_A
        or _differs(before.base_a, now.base_a)
        or _differs(wished_a(before.wishes), wished_a(now.wishes))
        or abs(_mean_level(before) - _mean_level(now)) > NEWS_OF_RANK
    )


def _differs(one: Currents, other: Currents) -> bool:
    return max(map(abs, minus(one, other))) > NEWS_A


def _mean_level(demand: Demand) -> float:
    count = sum(wish.count for wish in demand.wishes)
    return sum(wish.count * math.log(wish.last_rank) for wish in demand.wishes) / max(count, 1)
