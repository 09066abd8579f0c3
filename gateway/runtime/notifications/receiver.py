"""One entry of `notifications`: when it may be sent to, and how that went."""

import asyncio
import hashlib
import logging
import re
from collections import Counter
from collections.abc import Iterable, Iterator

from gateway.ports.clock import Clock
from gateway.ports.messenger import Failure, Message, Messenger
from gateway.runtime.notifications.news import Batch, News
from gateway.runtime.notifications.wording import explained
from gateway.site.notifications import ReceiverEntry

log = logging.getLogger(__name__)

FIRST_RETRY_S = 10.0
LONGEST_RETRY_S = 600.0
FAILURES_TO_ALERT = 3
BURST = 20  # messages. After those, one may go every `SPACING_S`
SPACING_S = 180.0

_PASSWORDS = re.compile(r"(?<=://)[^/?]*@|pass(word)?=[^&]*")


def with_identities(entries: Iterable[ReceiverEntry]) -> Iterator[tuple[str, ReceiverEntry]]:
    """An identity is stored. It outlasts a new password, and cannot be used to guess one."""
    alike: Counter[str] = Counter()
    for entry in entries:
        digest = hashlib.sha256(_PASSWORDS.sub("", entry.url.get_secret_value()).encode()).hexdigest()[:12]
        alike[digest] += 1
        yield f"{digest}-{alike[digest]}", entry


class Receiver:
    def __init__(self, entry: ReceiverEntry, messenger: Messenger, clock: Clock) -> None:
        self.entry = entry
        self.label = ""  # all that may be shown of it
        self.news = News()
        self.delivery: asyncio.Task[None] | None = None
        self._messenger = messenger
        self._clock = clock
        self._failure: Failure | None = None
        self._failures = 0  # in a row
        self._retry_s = 0.0
        self._rested_s = 0.0  # when it has its whole burst again

    @property
    def lasting_failure(self) -> Failure | None:
        return self._failure if self._failures >= FAILURES_TO_ALERT else None

    def follow(self, entry: ReceiverEntry, number: int) -> None:
        if entry.url != self.entry.url:
            self.forgive()
        scheme = re.match(r"\s*(\w*)", entry.url.get_secret_value())
        self.entry, self.label = entry, f"{number} ({scheme[1].lower() if scheme else ''})"

    def forgive(self) -> None:
        """It works, or may now: what it is owed need not wait for the next retry."""
        self._failure, self._failures, self._retry_s = None, 0, 0.0

    def next_batch(self) -> Batch | None:
        now_s = self._clock.now_s()
        if self.delivery and not self.delivery.done():
            return None
        batch = self.news.batch(self.entry.after_s, now_s)
        return batch if now_s >= max(self._retry_s, self._rested_s - (BURST - 1) * SPACING_S) else None

    async def deliver(self, batch: Batch, message: Message) -> None:
        failure = await self._messenger.send(self.entry.url.get_secret_value(), message)
        now_s = self._clock.now_s()
        if failure:
            wait_s = min(FIRST_RETRY_S * 2 ** min(self._failures, 10), LONGEST_RETRY_S)
            if failure != self._failure:
                log.warning(
                    "Receiver %s was not notified, and is tried again. %s", self.label, explained(failure)
                )
            self._failure, self._failures, self._retry_s = failure, self._failures + 1, now_s + wait_s
        else:
            log.info("Notified receiver %s: %d new, %d over", self.label, len(batch.begun), len(batch.ended))
            self.forgive()
            self._rested_s = max(self._rested_s, now_s) + SPACING_S
            self.news.note_told(batch, now_s, self._clock.utc_now())
