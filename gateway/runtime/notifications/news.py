"""What one receiver has been told, and what it is owed. No I/O: time is an argument.

There is no queue of messages. An alert is one item however often it comes and goes while the receiver is
out of reach, and a message is made of the items when it can be sent.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

from gateway.runtime.records.alert_history import RETURNS_WITHIN_S
from gateway.values.alert import Alert

QUIET_S = 5.0  # a message waits until there has been no further news for this long
STORM_QUIET_S = 35.0  # chargers that lose their network together are noticed up to half a minute apart
STORM_ITEMS = 3
LONGEST_WAIT_S = 120.0
MOST_ENDED_UNTOLD = 1000

Key = tuple[str, str]  # an alert's kind and subject


class Sighting(NamedTuple):
    alert: Alert
    since: datetime
    is_early: bool = False  # no alert yet: it causes no message, but joins one about others of its kind


@dataclass(slots=True, eq=False)
class Item:
    alert: Alert
    since: datetime
    seen_s: float
    raised_s: float | None = None  # none while it is early
    is_due: bool = False
    is_told: bool = False  # its start
    ended: datetime | None = None
    awaited_until_s: float = 0.0  # after a restart, an alert takes a while to be raised again
    is_from_start_up: bool = False

    @property
    def is_owed(self) -> bool:
        return self.ended is not None if self.is_told else self.is_due


class Batch(NamedTuple):
    begun: list[Item]
    ended: list[Item]
    dropped: int


class News:
    def __init__(self) -> None:
        self.items: dict[Key, Item] = {}
        self.is_unsaved = False
        self._dropped = 0
        self._first_s: float | None = None  # of the news that is owed
        self._latest_s = 0.0

    def take_up(self, item: Item, now_s: float) -> None:
        """One that an earlier run left."""
        item.is_due, item.awaited_until_s = True, now_s + RETURNS_WITHIN_S
        self.items[item.alert.kind, item.alert.subject] = item
        if item.is_owed:
            self._note_news(now_s)

    def see(
        self,
        sightings: Mapping[Key, Sighting],
        after_s: float,
        now_s: float,
        now: datetime,
        *,
        at_start_up: bool,
    ) -> None:
        for key, (alert, since, is_early) in sightings.items():
            if (item := self.items.get(key)) is None:
                seen_s = now_s - max((now - since).total_seconds(), 0.0)
                item = self.items[key] = Item(alert, since, seen_s, None if is_early else seen_s)
                item.is_from_start_up = at_start_up and alert.kind == "offline"
            if item.ended:
                item.ended, self.is_unsaved = None, True
            if not is_early:
                item.alert, item.awaited_until_s = alert, 0.0
                item.raised_s = now_s if item.raised_s is None else item.raised_s
                if not item.is_due and now_s >= item.raised_s + after_s:
                    item.is_due = True
                    self._note_news(now_s)
        for key in [key for key in self.items if key not in sightings]:
            self._miss(key, now_s, now)
        stale = [key for key, item in self.items.items() if item.ended and not item.is_told]
        for key in stale[:-MOST_ENDED_UNTOLD]:
            del self.items[key]
            self._dropped += 1

    def batch(self, after_s: float, now_s: float) -> Batch | None:
        """What to send now, if anything."""
        owed = [item for item in self.items.values() if item.is_owed]
        if not owed or self._first_s is None:
            self._first_s = None
            return None
        is_storm = len(owed) >= STORM_ITEMS or any(item.alert.kind == "offline" for item in owed)
        quiet_s = STORM_QUIET_S if is_storm else QUIET_S
        if now_s < min(self._latest_s + quiet_s, self._first_s + LONGEST_WAIT_S):
            return None
        kinds = {item.alert.kind for item in owed if not item.is_told}
        begun = [
            item
            for item in self.items.values()
            if not item.is_told
            and (item.is_due or (item.alert.kind in kinds and now_s >= item.seen_s + after_s))
        ]
        return Batch(begun, [item for item in owed if item.is_told], self._dropped)

    def note_told(self, batch: Batch, now_s: float, now: datetime) -> None:
        """The items may have changed while the message was on its way."""
        for item in batch.begun:
            item.is_told = item.is_due = True
            key = (item.alert.kind, item.alert.subject)
            if key not in self.items:
                self.items[key], item.ended = item, item.ended or now
            self.items[key].is_told = self.items[key].is_due = True
        for item in batch.ended:
            del self.items[item.alert.kind, item.alert.subject]  # if it is back, it is seen as a new one
        self._dropped -= batch.dropped
        self._first_s, self.is_unsaved = None, True
        if any(item.is_owed for item in self.items.values()):
            self._note_news(now_s)

    def _miss(self, key: Key, now_s: float, now: datetime) -> None:
        item = self.items[key]
        if not item.is_told and (item.is_from_start_up or not item.is_due):
            del self.items[key]  # chargers that only had to dial in again are no news
        elif not item.ended and now_s >= item.awaited_until_s:
            item.ended = max(now, item.since)
            self._note_news(now_s)

    def _note_news(self, now_s: float) -> None:
        self._first_s = now_s if self._first_s is None else self._first_s
        self._latest_s, self.is_unsaved = now_s, True
