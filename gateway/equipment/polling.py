"""Reads one device about once a second, whatever becomes of the others."""

import asyncio
import logging
from abc import ABC, abstractmethod
from collections.abc import Callable

from gateway.language.text import words_of
from gateway.ports.clock import Clock
from gateway.ports.devices import DeviceError

log = logging.getLogger(__name__)

POLL_S = 1.0


class Polled(ABC):
    kind = "Device"

    def __init__(self, device_id: str, clock: Clock, wake: Callable[[], None]) -> None:
        self.id = device_id
        self.error: str | None = None
        self.has_been_tried = asyncio.Event()
        self._clock = clock
        self._wake = wake

    @property
    @abstractmethod
    def is_fresh(self) -> bool: ...

    @abstractmethod
    async def _poll(self, began_s: float) -> None: ...

    async def run(self) -> None:
        was_fresh = False
        while True:
            began_s = self._clock.now_s()
            try:
                await self._poll(began_s)
            except Exception as error:
                message = words_of(error) if isinstance(error, DeviceError) else repr(error)
                if message != self.error:
                    log.warning("%s %s: %s", self.kind, self.id, message)
                self.error = message
            else:
                self.error = None
            self.has_been_tried.set()
            if self.is_fresh != was_fresh:
                was_fresh = self.is_fresh
                self._wake()
            await asyncio.sleep(max(began_s + POLL_S - self._clock.now_s(), POLL_S / 10))
