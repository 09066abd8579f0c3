"""What is known of the limit in force at one connector. Sent, accepted and measured are kept apart."""

import math
from enum import StrEnum
from typing import Self

from msgspec import Struct
from msgspec.structs import replace

# A hold is a limit below the fallback. These are in multiples of `lease_s`.
HOLD_LASTS = 5
HOLD_RENEWED_BELOW = 2.5
HOLD_UNSAFE_BELOW = 1.5


SETTLE_S = 10.0  # cars take up to this long to follow a new limit (Rauma et al. 2021, section 2.1)
ANSWER_DUE_S = 3.0  # past this, the other cars no longer count on the answer
QUICK_RETRIES = 3
LONGEST_RETRY_S = 60.0


class Outcome(StrEnum):
    ACCEPTED = "accepted"
    REJECTED = "rejected"  # certainly not in force
    UNKNOWN = "unknown"  # no answer, or an error: it may be in force


class Command(Struct, frozen=True, gc=False):
    limit_a: int
    valid_for_s: int | None  # None: until the session ends
    is_hold: bool = False  # below the fallback: where a lease had better end early, this had better end late
    equals_fallback: bool = False  # so its end changes nothing


class LimitRecord(Struct, frozen=True, gc=False):
    """Lives as long as one car's visit, like the charger's own transaction profile."""

    offer_a: int  # the last accepted limit, or the charger's default before there is one
    changed_at_s: float
    switched_at_s: float  # the last change between paused and on offer
    paused_for_s: float = 0.0  # the length of the last pause
    had_offer: bool = False  # an earlier offer lasted long enough for the car to see it
    is_default: bool = True
    expires_at_s: float | None = None
    lapsed_by_s: float = -math.inf  # when every limit that we sent has run out, if the charger lets them
    confirmed: bool = True  # False when the charger may have lost it
    in_flight: Command | None = None
    doubted_in_flight: bool = False  # so its acceptance confirms nothing
    sent_at_s: float = -math.inf
    unanswered_a: int | None = None  # the highest limit whose fate is unknown
    previous_a: int = 0  # a higher limit that the car may still be following
    previous_reached_s: float = 0.0  # from when the car can no longer be on its way up to that one
    between: tuple[int, float] | None = None  # the highest limit after that one and before this, since when
    failures: int = 0
    retry_at_s: float = 0.0
    equals_fallback: bool = False

    @classmethod
    def on_arrival(cls, default_a: int, now_s: float) -> Self:
        return cls(offer_a=default_a, changed_at_s=now_s, switched_at_s=now_s)

    @property
    def highest_a(self) -> int:
        """The most that our commands may have the charger offering."""
        if self.in_flight is None and self.unanswered_a is None:
            return self.offer_a
        return max(self.offer_a, self.unanswered_a or 0, self.in_flight.limit_a if self.in_flight else 0)

    @property
    def lowest_a(self) -> int:
        if self.unanswered_a is not None:
            return 0
        return min(self.offer_a, self.in_flight.limit_a) if self.in_flight else self.offer_a

    def is_settled(self, at_s: float) -> bool:
        """Whether a reading taken at `at_s` shows the car's answer to `offer_a`."""
        return (
            self.still_holds(at_s)
            and ((self.in_flight is None and self.unanswered_a is None) or self.highest_a == self.lowest_a)
            and at_s >= self.changed_at_s + SETTLE_S
        )

    def still_holds(self, at_s: float) -> bool:
        """Whether the charger goes on offering `offer_a`, by that limit or by the fallback beneath it."""
        return self.confirmed and (
            self.expires_at_s is None or at_s < self.expires_at_s or self.equals_fallback
        )

    def is_unresponsive(self, now_s: float) -> bool:
        return self.failures > 0 or (self.in_flight is not None and now_s >= self.sent_at_s + ANSWER_DUE_S)

    def is_pending(self) -> bool:
        """Whether an answer or an early retry is about to come."""
        return self.in_flight is not None or 0 < self.failures <= QUICK_RETRIES

    def may_have_ended(self, now_s: float) -> bool:
        return not self.confirmed or (self.expires_at_s is not None and now_s >= self.expires_at_s)

    def perhaps_fallen_back(self, default_a: int, now_s: float) -> Self:
        """Call before `sent`. If a hold may have ended, writing it again is a decrease like any other."""
        is_possible = default_a > self.highest_a and self.may_have_ended(now_s)
        return replace(self, unanswered_a=default_a) if is_possible else self

    def sent(self, command: Command, now_s: float) -> Self:
        return replace(self, in_flight=command, doubted_in_flight=False, sent_at_s=now_s)

    def answered(self, outcome: Outcome, now_s: float) -> Self:
        """Close the command in flight."""
        command = self.in_flight
        assert command is not None
        lapsed_by_s = now_s + (math.inf if command.valid_for_s is None else command.valid_for_s)
        if outcome is Outcome.ACCEPTED:
            # Counted from sending, the expiry is never later than the charger's own.
            expires_at_s = None if command.valid_for_s is None else self.sent_at_s + command.valid_for_s
            # If the same limit may have lapsed meanwhile, the car has to settle on it again.
            return replace(
                self._offering(command.limit_a, now_s, is_news=self.may_have_ended(now_s)),
                is_default=False,
                equals_fallback=command.equals_fallback,
                expires_at_s=expires_at_s,
                lapsed_by_s=lapsed_by_s,
                confirmed=not self.doubted_in_flight,
                in_flight=None,
                unanswered_a=None,
                failures=0,
                retry_at_s=0.0,
            )
        return replace(
            self,
            in_flight=None,
            unanswered_a=self.highest_a if outcome is Outcome.UNKNOWN else self.unanswered_a,
            lapsed_by_s=max(self.lapsed_by_s, lapsed_by_s if outcome is Outcome.UNKNOWN else -math.inf),
            failures=self.failures + 1,
            retry_at_s=now_s + min(2.0 ** min(self.failures, 10), LONGEST_RETRY_S),
        )

    def in_doubt(self) -> Self:
        """After a reconnect, a reboot or a new transaction id: send the limit again at once."""
        return replace(self, confirmed=False, doubted_in_flight=True, retry_at_s=0.0)

    def lapsed(self, default_a: int, now_s: float) -> Self:
        """For a charger whose expiry is proven: once its limits have run out, it is back on its default."""
        if self.in_flight or not -math.inf < self.lapsed_by_s < now_s - SETTLE_S:
            return self
        return replace(
            self._offering(default_a, self.lapsed_by_s),
            is_default=True,
            expires_at_s=None,
            lapsed_by_s=-math.inf,
            unanswered_a=None,
        )

    def with_default(self, default_a: int, now_s: float) -> Self:
        """The charger's default changed, which is the offer until a live limit is accepted."""
        return (
            self._offering(default_a, now_s)
            if self.is_default
            else replace(self, equals_fallback=self.equals_fallback and default_a == self.offer_a)
        )

    def _offering(self, limit_a: int, now_s: float, *, is_news: bool = False) -> Self:
        before_a = max(self.offer_a, self.unanswered_a or 0)
        if limit_a == self.offer_a == before_a and not is_news:
            return self
        reached_s = (now_s if before_a > self.offer_a else self.changed_at_s) + SETTLE_S
        between = None
        if now_s < self.changed_at_s + SETTLE_S and self.previous_a > before_a:
            between_a, since_s = self.between or (0, self.changed_at_s)
            between = (max(between_a, before_a), since_s)
            before_a, reached_s = self.previous_a, self.previous_reached_s
        record = replace(
            self,
            offer_a=limit_a,
            changed_at_s=now_s,
            previous_a=before_a,
            previous_reached_s=reached_s,
            between=between,
        )
        if bool(limit_a) == bool(self.offer_a):
            return record
        lasted_s = now_s - self.switched_at_s
        if limit_a:
            return replace(record, switched_at_s=now_s, paused_for_s=lasted_s)
        return replace(record, switched_at_s=now_s, had_offer=self.had_offer or lasted_s >= SETTLE_S)
