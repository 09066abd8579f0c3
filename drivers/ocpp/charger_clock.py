"""A charger's clock, judged by its timestamps. It may be unset, hours off, or jump when it synchronises."""

from collections import Counter
from collections.abc import Callable
from datetime import UTC, datetime, timedelta, tzinfo
from typing import NamedTuple

from gateway.runtime.clock import Clock

IN_STEP_S = 5.0
LIVE_WITHIN_S = 30.0
SAME_LAG_S = 2.0
EARLIEST_PLAUSIBLE = datetime(2015, 1, 1, tzinfo=UTC)
LATEST_POSSIBLE_YEAR = 2200


class Moment(NamedTuple):
    at: datetime  # on our calendar, and never in the future
    is_live: bool  # False if the message may have waited in a queue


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
        self._lag: tuple[float, float] | None = None  # an unexplained offset, and when it was first seen

    @property
    def offset_s(self) -> float:
        """How far it is ahead of ours."""
        self._notice_our_step(self._clock.utc_now())
        return self._offset_s

    @property
    def lowest_offset_s(self) -> float:
        """If its latest timestamp was old, that may have been its clock and not a queue."""
        return min(self.offset_s, self._lag[0] if self._lag else 0.0, 0.0)

    def read(self, text: object) -> Moment:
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
            at = stamp.astimezone(UTC)
        else:
            skew_s = (stamp - now).total_seconds()
            if (
                not self._offset_s
                and -IN_STEP_S <= skew_s <= 0
                and stamp.tzinfo is UTC
                and stamp >= EARLIEST_PLAUSIBLE
            ):
                self._lag = None
                return Moment(stamp, True)
            self._learn(skew_s)
            at = stamp.astimezone(UTC)
            at = at - timedelta(seconds=self._offset_s) if self._offset_s else at
        if at < EARLIEST_PLAUSIBLE:
            self._repairs["clock-unset"] += 1
            return Moment(now, True)
        return Moment(min(at, now), (now - at).total_seconds() < LIVE_WITHIN_S)

    def planned(self, text: object) -> datetime | None:
        """A time that is not the present, such as a departure, on our calendar."""
        stamp = _parsed(text)
        if stamp is None:
            return None
        return stamp.replace(tzinfo=stamp.tzinfo or UTC).astimezone(UTC) - timedelta(seconds=self.offset_s)

    def _notice_our_step(self, now: datetime) -> None:
        """The charger's clock has not moved with ours, and limits are timed by the charger's."""
        epoch_s = now.timestamp() - self._clock.now_s()
        if abs(step_s := epoch_s - self._epoch_s) > IN_STEP_S / 2:
            self._epoch_s = epoch_s
            self._jump(self._offset_s - step_s)
        self._epoch_s = epoch_s

    def _learn(self, skew_s: float) -> None:
        if abs(skew_s - self._offset_s) <= IN_STEP_S:
            self._lag = None
        elif abs(skew_s) <= IN_STEP_S:
            self._jump(0.0)
        elif skew_s > self._offset_s:
            self._jump(skew_s)  # a queue can only make a message older
        elif self._lag is None or abs(skew_s - self._lag[0]) > SAME_LAG_S:
            lowest_s, self._lag = self.lowest_offset_s, (skew_s, self._clock.now_s())
            if skew_s < lowest_s - LIVE_WITHIN_S:
                self._on_jump()
        elif self._clock.now_s() - self._lag[1] >= IN_STEP_S:
            self._jump(skew_s)  # a replay catches up, whereas a wrong clock keeps its distance

    def _jump(self, offset_s: float) -> None:
        self._offset_s, self._lag = offset_s, None
        self._repairs["clock-offset"] += 1
        self._on_jump()


def _parsed(text: object) -> datetime | None:
    try:
        stamp = datetime.fromisoformat(text.strip().upper()) if type(text) is str else None
    except ValueError:
        return None
    return stamp if stamp and 1900 <= stamp.year <= LATEST_POSSIBLE_YEAR else None
