"""Charging profiles and how they stack. No I/O; all times are steady seconds."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import Enum, auto
from itertools import pairwise
from typing import Any

MAX_STACK_LEVEL = 10
MAX_PERIODS = 96
MAX_PROFILES = 64

# Profiles are read this far ahead, so that rounding cannot put a boundary on the wrong side of itself.
_NUDGE_S = 1e-5


class Purpose(Enum):
    STATION_MAX = auto()
    TX_DEFAULT = auto()
    TX = auto()


@dataclass(frozen=True)
class Period:
    offset_s: float
    limit_a: float


@dataclass(frozen=True)
class Profile:
    id: int
    connector: int  # 0 is the whole station
    purpose: Purpose
    stack_level: int
    periods: tuple[Period, ...]
    start_s: float | None = None  # None: when the transaction starts
    duration_s: float = math.inf
    repeats_every_s: float | None = None
    valid_from_s: float = -math.inf
    valid_to_s: float = math.inf
    in_watts: bool = False  # as it came; the periods are in amps
    as_sent: dict[str, Any] = field(default_factory=dict, compare=False, repr=False)  # to report it back

    def limit_a(self, at_s: float, transaction_start_s: float) -> float | None:
        """None while this profile has nothing to say."""
        elapsed_s = at_s - self._round_start_s(at_s, transaction_start_s)
        if not (self.valid_from_s <= at_s < self.valid_to_s and 0 <= elapsed_s < self.duration_s):
            return None
        return next(period.limit_a for period in reversed(self.periods) if period.offset_s <= elapsed_s)

    def boundaries_s(self, at_s: float, transaction_start_s: float) -> Iterator[float]:
        """Times at which the limit may change, among them the first after `at_s`."""
        start_s = self._round_start_s(at_s, transaction_start_s)
        yield from (self.valid_from_s, self.valid_to_s, start_s + self.duration_s)
        yield from (start_s + period.offset_s for period in self.periods)
        if self.repeats_every_s:
            yield start_s + self.repeats_every_s

    def _round_start_s(self, at_s: float, transaction_start_s: float) -> float:
        start_s = transaction_start_s if self.start_s is None else self.start_s
        if self.repeats_every_s and at_s > start_s:
            return at_s - (at_s - start_s) % self.repeats_every_s
        return start_s


class ProfileStore:
    def __init__(self) -> None:
        self.profiles: list[Profile] = []  # in order of precedence

    def install(self, profile: Profile) -> None:
        """Replace the profiles with the same id or the same place. Raises ValueError for a bad one."""
        check_profile(profile)
        place = (profile.connector, profile.purpose, profile.stack_level)
        kept = [
            p
            for p in self.profiles
            if p.id != profile.id and (p.connector, p.purpose, p.stack_level) != place
        ]
        if len(kept) >= MAX_PROFILES:
            raise ValueError(f"at most {MAX_PROFILES} profiles fit")
        self.profiles = sorted(
            [*kept, profile],
            key=lambda p: (p.purpose is Purpose.TX, p.stack_level, p.connector),
            reverse=True,
        )

    def clear(
        self,
        id: int | None = None,
        connector: int | None = None,
        purpose: Purpose | None = None,
        stack_level: int | None = None,
    ) -> bool:
        """Remove the profile with that id, or else all that match the rest. True if there were any."""

        def matches(p: Profile) -> bool:
            if id is not None:
                return p.id == id
            return (
                connector in (None, p.connector)
                and purpose in (None, p.purpose)
                and stack_level in (None, p.stack_level)
            )

        count = len(self.profiles)
        self.profiles = [p for p in self.profiles if not matches(p)]
        return len(self.profiles) < count

    def limit_a(self, connector: int, at_s: float, transaction_start_s: float) -> float:
        """A connector's own limit, or for connector 0 the one that all share. Infinite if there is none."""
        for profile in self._applying_to(connector):
            limit_a = profile.limit_a(at_s + _NUDGE_S, transaction_start_s)
            if limit_a is not None:
                return limit_a
        return math.inf

    def next_change_s(self, connector: int, at_s: float, transaction_start_s: float) -> float:
        """Until when `limit_a` is sure to hold."""
        at_s += _NUDGE_S
        boundaries_s = (
            boundary_s
            for profile in self._applying_to(connector)
            for boundary_s in profile.boundaries_s(at_s, transaction_start_s)
            if boundary_s > at_s
        )
        return min(boundaries_s, default=math.inf)

    def _applying_to(self, connector: int) -> Iterator[Profile]:
        for profile in self.profiles:
            if (profile.purpose is Purpose.STATION_MAX) == (connector == 0) and (
                profile.connector in (0, connector)
            ):
                yield profile


def check_profile(profile: Profile) -> None:
    """Raises ValueError, with the reason, for a profile that OCPP or this wallbox does not allow."""
    if profile.purpose is Purpose.STATION_MAX and profile.connector != 0:
        raise ValueError("a station maximum belongs on connector 0")
    if profile.purpose is Purpose.TX and profile.connector == 0:
        raise ValueError("a TxProfile needs a connector")
    if not 0 <= profile.stack_level <= MAX_STACK_LEVEL:
        raise ValueError(f"stack levels run from 0 to {MAX_STACK_LEVEL}")
    if not 1 <= len(profile.periods) <= MAX_PERIODS:
        raise ValueError(f"a schedule has 1 to {MAX_PERIODS} periods")
    if profile.periods[0].offset_s != 0 or any(
        a.offset_s >= b.offset_s for a, b in pairwise(profile.periods)
    ):
        raise ValueError("periods must start at 0 and be in order")
    if profile.duration_s < 0 or not all(period.limit_a >= 0 for period in profile.periods):
        raise ValueError("limits and durations cannot be negative")
