"""Calls a monitoring service while cycles complete. That service raises the alarm when the calls stop."""

import asyncio
from collections.abc import Iterator

from gateway.language.text import Text
from gateway.part import Part
from gateway.ports.clock import Clock
from gateway.ports.messenger import Failure, Messenger
from gateway.runtime.latest_cycle import LatestCycle
from gateway.runtime.live_site import LiveSite
from gateway.runtime.notifications.receiver import FAILURES_TO_ALERT
from gateway.runtime.notifications.wording import explained
from gateway.values.alert import Alert

LOOK_EVERY_S = 1.0
RETRY_S = 60.0  # with a long interval, one lost call would set off the alarm


class Heartbeat(Part):
    def __init__(self, site: LiveSite, latest: LatestCycle, messenger: Messenger, clock: Clock) -> None:
        self._site = site
        self._latest = latest
        self._messenger = messenger
        self._clock = clock
        self._failure: Failure | None = None
        self._failures = 0  # in a row

    async def run(self) -> None:
        followed, due_s = None, 0.0
        while True:
            if (settings := self._site.stated.file.heartbeat) != followed:
                followed, due_s, self._failures = settings, 0.0, 0
            if settings and self._latest.is_healthy and (began_s := self._clock.now_s()) >= due_s:
                self._failure = await self._messenger.call(settings.url.get_secret_value())
                self._failures = self._failures + 1 if self._failure else 0
                due_s = began_s + (
                    min(settings.interval_s, RETRY_S) if self._failure else settings.interval_s
                )
            await asyncio.sleep(LOOK_EVERY_S)

    async def test(self, url: str) -> Text | None:
        """Returns what went wrong."""
        failure = await self._messenger.call(url)
        return _worded(failure) if failure else None

    def alerts(self) -> Iterator[Alert]:
        if self._failure and self._failures >= FAILURES_TO_ALERT:
            yield Alert("heartbeat-failed", "heartbeat", _worded(self._failure))


def _worded(failure: Failure) -> Text:
    return Text("The heartbeat does not reach its monitoring service. %(why)s", why=explained(failure))
