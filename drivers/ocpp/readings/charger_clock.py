"""A charger's clock, judged by its timestamps. It may be unset, hours off, or jump when it synchronises.

A timestamp from the future proves a fast clock. An old one may only have waited in a queue, or, on a reading, name
the start of its interval. So a slow clock is proved only by a lag that lasts and shows on more than readings.
"""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, tzinfo
from typing import NamedTuple

from gateway.ports.clock import Clock

IN_STEP_S = 5.0
LIVE_WITHIN_S = 30.0
SAME_LAG_S = 2.0
USUAL_INTERVAL_S, LONGEST_INTERVAL_S = 60.0, 900.0  # between readings
EARLIEST_PLAUSIBLE = datetime(2015, 1, 1, tzinfo=UTC)
LATEST_POSSIBLE_YEAR = 2200


class Moment(NamedTuple):
    at: datetime  # on our calendar, and never in the future
    is_live: bool  # False if the message may have waited in a queue


@dataclass(slots=True)
class _Lag:
    """Timestamps that are older than the clock's known offset explains."""

    skew_s: float
    since_s: float
    only_on_readings: bool
    is_steady: bool = False  # a replay catches up, whereas this keeps its distance
    is_a_habit: bool = False  # of its readings: another message has been on time meanwhile


def to_text(moment: datetime) -> str:
    """Whole seconds and a Z: the one form that every charger reads."""
    return moment.astimezone(UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


class ChargerClock:
    def __init__(
        self,
        clock: Clock,
        zone: tzinfo,
        repairs: Counter[str],
        on_jump: Callable[[], None],
        offset_s: float = 0.0,
    ) -> None:
        """`zone` is the site's. `on_jump` is called when limits timed by this clock have gone wrong."""
        self._offset_s = offset_s
        self._epoch_s = clock.utc_now().timestamp() - clock.now_s()  # moves when our calendar is set
        self._clock = clock
        self._zone = zone
        self._repairs = repairs
        self._on_jump = on_jump
        self._lag: _Lag | None = None
        self._suspected_s: float | None = None  # a lower offset, which its latest timestamp suggests
        self._last_reading_s = -math.inf
        self._has_heard_our_time = True  # since its offset last changed
        self._told_s = -math.inf

    @property
    def offset_s(self) -> float:
        """How far it is ahead of ours."""
        self._notice_our_step(self._clock.utc_now())
        return self._offset_s

    @property
    def lowest_offset_s(self) -> float:
        """If its latest timestamp was very old, that may have been its clock and not a queue."""
        offset_s = self.offset_s
        return offset_s if self._suspected_s is None else self._suspected_s

    def our_time(self, *, at_boot: bool = False) -> str:
        """For a reply. A charger that is ahead may set its clock by it, and send no timestamp for a long while."""
        if self.offset_s > IN_STEP_S and (at_boot or not self._has_heard_our_time):
            self._told_s = self._clock.now_s()
            self._suspect(min(self.lowest_offset_s, 0.0))
        self._has_heard_our_time = True
        return to_text(self._clock.utc_now())

    def read_reading(self, text: object) -> Moment:
        return self.read(text, is_reading=True)

    def read(self, text: object, *, is_reading: bool = False) -> Moment:
        now = self._clock.utc_now()
        self._notice_our_step(now)
        stamp = _parsed(text)
        if stamp is None:
            self._repairs["unreadable-timestamp"] += text is not None
            return Moment(now, True)
        if stamp.tzinfo is None:
            # UTC or local time. Either way it says nothing of how the charger will read our times.
            self._repairs["timestamp-without-zone"] += 1
            stamp = min(
                stamp.replace(tzinfo=UTC), stamp.replace(tzinfo=self._zone), key=lambda s: abs(s - now)
            )
            return self._moment(stamp.astimezone(UTC), now)
        skew_s = (stamp - now).total_seconds()
        is_trusted = not self._offset_s and self._lag is None and self._suspected_s is None
        is_usual = is_trusted and -IN_STEP_S <= skew_s <= 0
        if not is_usual:
            self._learn(skew_s, is_reading=is_reading)
        if is_reading:
            self._last_reading_s = self._clock.now_s()
        if is_usual and stamp.tzinfo is UTC and stamp >= EARLIEST_PLAUSIBLE:
            return Moment(stamp, True)
        is_steady = is_reading and self._lag is not None and self._lag.is_steady
        offset_s = self.lowest_offset_s if is_steady else self._offset_s
        return self._moment(stamp.astimezone(UTC) - timedelta(seconds=offset_s), now, is_live=is_steady)

    def planned(self, text: object) -> datetime | None:
        """A time that is not the present, such as a departure, on our calendar."""
        stamp = _parsed(text)
        if stamp is None:
            return None
        return stamp.replace(tzinfo=stamp.tzinfo or UTC).astimezone(UTC) - timedelta(seconds=self.offset_s)

    def placed(self, text: object) -> datetime:
        """A past time on our calendar, or else now. It teaches nothing about the clock."""
        at, now = self.planned(text), self._clock.utc_now()
        return min(at, now) if at and at >= EARLIEST_PLAUSIBLE else now

    def _moment(self, at: datetime, now: datetime, *, is_live: bool = False) -> Moment:
        if at < EARLIEST_PLAUSIBLE:
            self._repairs["clock-unset"] += 1
            return Moment(now, True)
        return Moment(min(at, now), is_live or (now - at).total_seconds() < LIVE_WITHIN_S)

    def _notice_our_step(self, now: datetime) -> None:
        """The charger's clock has not moved with ours, and limits are timed by the charger's."""
        epoch_s = now.timestamp() - self._clock.now_s()
        if abs(step_s := epoch_s - self._epoch_s) > IN_STEP_S / 2:
            self._epoch_s = epoch_s
            suspected_s = None if self._suspected_s is None else self._suspected_s - step_s
            self._jump(self._offset_s - step_s, suspected_s)
        self._epoch_s = epoch_s

    def _learn(self, skew_s: float, *, is_reading: bool) -> None:
        age_s, lag = self._offset_s - skew_s, self._lag
        if abs(age_s) <= IN_STEP_S:
            if lag and lag.only_on_readings and not is_reading:
                lag.is_a_habit = True
            else:
                self._lag = None
            # This stamp may be from just before it heard our time.
            self._suspect(
                0.0 if self._clock.now_s() < self._told_s + 2 * IN_STEP_S and self._offset_s > 0 else None
            )
        elif abs(skew_s) <= IN_STEP_S and not (is_reading and 0 < age_s <= USUAL_INTERVAL_S):
            self._jump(0.0)
        elif age_s < 0:
            self._jump(skew_s)
        else:
            self._learn_lag(skew_s, is_reading=is_reading)

    def _learn_lag(self, skew_s: float, *, is_reading: bool) -> None:
        now_s, lag = self._clock.now_s(), self._lag
        if lag is None or abs(skew_s - lag.skew_s) > SAME_LAG_S:
            lag = self._lag = _Lag(skew_s, now_s, is_reading)
        lag.only_on_readings &= is_reading
        lag.is_steady = now_s - lag.since_s >= IN_STEP_S
        if lag.is_steady and not lag.only_on_readings:
            self._jump(skew_s)
            return
        interval_s = min(max(now_s - self._last_reading_s, USUAL_INTERVAL_S), LONGEST_INTERVAL_S)
        plausible_age_s = interval_s + IN_STEP_S if is_reading else LIVE_WITHIN_S
        is_explained = (lag.is_a_habit and is_reading) or self._offset_s - skew_s <= plausible_age_s
        self._suspect(None if is_explained else lag.skew_s)

    def _suspect(self, offset_s: float | None) -> None:
        if offset_s != self._suspected_s:
            self._suspected_s = offset_s
            self._on_jump()

    def _jump(self, offset_s: float, suspected_s: float | None = None) -> None:
        self._offset_s, self._lag, self._suspected_s = offset_s, None, suspected_s
        self._has_heard_our_time, self._told_s = False, -math.inf
        self._repairs["clock-offset"] += 1
        self._on_jump()


def _parsed(text: object) -> datetime | None:
    try:
        stamp = datetime.fromisoformat(text.strip().upper()) if type(text) is str else None
    except ValueError:
        return None
    return stamp if stamp and 1900 <= stamp.year <= LATEST_POSSIBLE_YEAR else None
