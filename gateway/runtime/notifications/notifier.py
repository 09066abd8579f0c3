"""Shows the standing alerts to each receiver. It runs beside the control loop, which knows nothing of it."""

import asyncio
import logging
from collections.abc import Iterator
from datetime import datetime
from typing import Any

from gateway.chargers.quota import HourlyQuota
from gateway.language.text import Text
from gateway.part import Part
from gateway.ports.clock import Clock
from gateway.ports.messenger import Failure, Messenger
from gateway.ports.storage import Notebook
from gateway.runtime.live_site import LiveSite
from gateway.runtime.notifications.news import Item, Key, Sighting
from gateway.runtime.notifications.receiver import Receiver, with_identities
from gateway.runtime.notifications.wording import Wording, explained
from gateway.runtime.records.alerts import AlertBoard
from gateway.values.alert import Alert

log = logging.getLogger(__name__)

LOOK_EVERY_S = 1.0
SAVE_EVERY_S = 30.0  # spares the SD card. That a message went out is saved at once
SAVED_FORMAT = 1
MOST_TESTS_AN_HOUR = 60


class Notifier(Part):
    def __init__(
        self, site: LiveSite, board: AlertBoard, messenger: Messenger, notebook: Notebook, clock: Clock
    ) -> None:
        self.test_quota = HourlyQuota(MOST_TESTS_AN_HOUR)
        self._site = site
        self._board = board
        self._messenger = messenger
        self._notebook = notebook
        self._clock = clock
        self._receivers: dict[str, Receiver] = {}  # by identity
        self._followed: object = None
        self._sightings: dict[Key, Sighting] = {}
        self._has_lost_receiver = False
        self._save_at_s = 0.0

    @property
    def receivers(self) -> list[Receiver]:
        """In the order of the site file."""
        self._follow_site()
        return list(self._receivers.values())

    async def restore(self) -> None:
        self._follow_site()
        saved, now_s = await self._notebook.load() or {}, self._clock.now_s()
        for identity, receiver in self._receivers.items() if saved.get("format") == SAVED_FORMAT else ():
            for kind, subject, message, since, ended, is_told in saved["receivers"].get(identity, ()):
                item = Item(Alert(kind, subject, message), datetime.fromisoformat(since), now_s, now_s)
                item.is_told, item.ended = is_told, ended and datetime.fromisoformat(ended)
                receiver.news.take_up(item, now_s)

    async def run(self) -> None:
        at_start_up, has_failed = True, False
        while True:
            try:
                if self.receivers:
                    self._look(at_start_up=at_start_up)
                if self._clock.now_s() >= self._save_at_s:
                    await self.save()
            except Exception:
                if not has_failed:
                    log.exception("Notifying failed")
                has_failed = True
            at_start_up = False
            await asyncio.sleep(LOOK_EVERY_S)

    async def close(self) -> None:
        deliveries = [receiver.delivery for receiver in self._receivers.values() if receiver.delivery]
        for delivery in deliveries:
            delivery.cancel()
        await asyncio.gather(*deliveries, return_exceptions=True)

    async def save(self) -> None:
        receivers = self._receivers
        if self._has_lost_receiver or any(receiver.news.is_unsaved for receiver in receivers.values()):
            wording = Wording(self._site.stated.file)
            saved = {identity: list(_rows(receiver, wording)) for identity, receiver in receivers.items()}
            for receiver in receivers.values():
                receiver.news.is_unsaved = False
            self._has_lost_receiver, self._save_at_s = False, self._clock.now_s() + SAVE_EVERY_S
            await self._notebook.save({"format": SAVED_FORMAT, "receivers": saved})

    def alerts(self) -> Iterator[Alert]:
        for receiver in self._receivers.values():
            if failure := receiver.lasting_failure:
                message = Text(
                    "Notifications do not reach receiver %(receiver)s. %(why)s",
                    receiver=receiver.label,
                    why=explained(failure),
                )
                yield Alert("notification-failed", receiver.label, message)

    async def test(self, url: str) -> Failure | None:
        failure = await self._messenger.send(
            url, Wording(self._site.stated.file).of_test(self._clock.utc_now())
        )
        for receiver in self.receivers:
            if not failure and receiver.entry.url.get_secret_value() == url:
                receiver.forgive()
        return failure

    def _follow_site(self) -> None:
        if (entries := self._site.stated.file.notifications) is self._followed:
            return
        before, self._receivers, self._followed = self._receivers, {}, entries
        for number, (identity, entry) in enumerate(with_identities(entries), 1):
            receiver = before.pop(identity, None) or Receiver(entry, self._messenger, self._clock)
            receiver.follow(entry, number)
            self._receivers[identity] = receiver
        for gone in before.values():
            self._has_lost_receiver = True
            if gone.delivery:
                gone.delivery.cancel()

    def _look(self, *, at_start_up: bool) -> None:
        now_s, now = self._clock.now_s(), self._clock.utc_now()
        self._sightings = self._sighted(now)
        for receiver in self._receivers.values():
            own = ("notification-failed", receiver.label)
            sightings = {key: sighting for key, sighting in self._sightings.items() if key != own}
            receiver.news.see(sightings, receiver.entry.after_s, now_s, now, at_start_up=at_start_up)
            if batch := receiver.next_batch():
                message = Wording(self._site.stated.file).of_batch(batch)
                receiver.delivery = asyncio.create_task(receiver.deliver(batch, message))
                receiver.delivery.add_done_callback(self._save_soon)

    def _sighted(self, now: datetime) -> dict[Key, Sighting]:
        found = {
            (own.alert.kind, own.alert.subject): Sighting(own.alert, own.since)
            for own in self._board.standing
        }
        if any(kind == "cycle-failed" for kind, _ in found):
            # A cycle that fails shows no other alert, though their causes stand.
            return {key: own for key, own in self._sightings.items() if key[0] != "cycle-failed"} | found
        # Without a car, a charger's alert comes five minutes later. One outage would make two messages.
        for charger_id, charger in self._site.chargers.items():
            is_gone = charger.presence.link is None or charger.presence.is_silent
            if is_gone and not any(live.limit for live in charger.connectors.values()):
                key = ("offline", charger_id)
                found[key] = found.get(key) or self._sightings.get(key) or _early(charger_id, now)
        return found

    def _save_soon(self, _: object) -> None:
        self._save_at_s = 0.0


def _early(charger_id: str, now: datetime) -> Sighting:
    message = Text("%(charger)s is out of reach. Check its power and its link.", charger=charger_id)
    return Sighting(Alert("offline", charger_id, message), now, is_early=True)


def _rows(receiver: Receiver, wording: Wording) -> Iterator[tuple[Any, ...]]:
    for (kind, subject), item in receiver.news.items.items():
        if item.is_told or (item.is_due and not item.is_from_start_up):
            ended = item.ended and item.ended.isoformat()
            yield kind, subject, wording.line(item.alert.message), item.since.isoformat(), ended, item.is_told
