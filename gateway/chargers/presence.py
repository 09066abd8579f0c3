"""Whether one charger is within reach: its link, and the task that keeps it in order meanwhile."""

import asyncio
import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Protocol

from gateway.chargers.upkeep import Upkeep
from gateway.ports.charger_link import ChargerLink
from gateway.ports.clock import Clock

log = logging.getLogger(__name__)

OFFLINE_AFTER_S = 300.0


class Listener(Protocol):
    def on_connection(self) -> None: ...
    def on_loss(self) -> None: ...

    def on_control(self, link: ChargerLink) -> Upkeep:
        """It takes calls now, and may have lost its limits."""


class Presence:
    def __init__(self, name: str, listener: Listener, clock: Clock, wake: Callable[[], None]) -> None:
        self.link: ChargerLink | None = None
        self.is_silent = False  # its link stands, but nothing comes over it
        self.upkeep: Upkeep | None = None  # while commands can be sent
        self._name = name
        self._listener = listener
        self._clock = clock
        self._wake = wake
        self._lost_at_s = clock.now_s()  # when it was last within reach, or else our start
        self._is_left_alone = False
        self._task: asyncio.Task[None] | None = None

    @property
    def is_reachable(self) -> bool:
        return self.upkeep is not None and not self.is_silent

    @property
    def is_long_gone(self) -> bool:
        is_gone = self.link is None or self.is_silent
        return is_gone and self._clock.now_s() >= self._lost_at_s + OFFLINE_AFTER_S

    def attach(self, link: ChargerLink) -> None:
        """A new, authenticated connection replaces the old one, which is usually dead but not yet closed."""
        self.disconnect()
        self.link = link
        self._listener.on_connection()
        log.info("%s connected over %s", self._name, link.protocol)

    def disconnect(self) -> None:
        if old := self.link:
            self.detach(old)
            old.close()

    def detach(self, link: ChargerLink) -> None:
        if link is self.link:
            self._note_loss()
            self.link, self.is_silent = None, False
            self._stop_upkeep()
            self._listener.on_loss()
            self._wake()
            log.info("%s disconnected", self._name)

    def take_control(self, link: ChargerLink) -> None:
        """Call when the charger will accept calls, and after each reboot: either may have cost its limits."""
        if link is self.link and not self._is_left_alone:
            self._stop_upkeep()
            self.upkeep = self._listener.on_control(link)
            self._task = asyncio.create_task(self.upkeep.run())
            self._wake()

    @contextmanager
    def left_alone(self) -> Iterator[None]:
        """For commissioning: a charger that connects meanwhile is sent nothing, and shows what it has stored."""
        self._is_left_alone = True
        try:
            yield
        finally:
            self._is_left_alone = False

    def report_silence(self, link: ChargerLink, *, is_silent: bool) -> None:
        """A link that is dead but not closed hides arriving cars. It is booked as offline, but kept for a while."""
        if link is self.link and is_silent != self.is_silent:
            self._note_loss()
            self.is_silent = is_silent
            self._wake()

    def _note_loss(self) -> None:
        if not self.is_silent:
            self._lost_at_s = self._clock.now_s()

    def _stop_upkeep(self) -> None:
        if self._task:
            self._task.cancel()
            self._task = self.upkeep = None
