"""Reads one circuit's meter about once a second."""

import asyncio
import logging
from collections.abc import Callable

from gateway.control.snapshot import OVERLOAD_MARGIN_A, MeterReading
from gateway.runtime.clock import Clock
from gateway.runtime.ports import DeviceError, MeterDevice, MeterSample

log = logging.getLogger(__name__)

POLL_S = 1.0


class LiveMeter:
    def __init__(
        self,
        meter_id: str,
        device: MeterDevice,
        limit_a: float | None,
        clock: Clock,
        wake: Callable[[], None],
    ) -> None:
        """`limit_a` is the rating of the circuit that it measures, if any."""
        self.id = meter_id
        self.reading: MeterReading | None = None
        self.error: str | None = None
        self.has_been_tried = asyncio.Event()
        self._sample: MeterSample | None = None
        self._device = device
        self._limit_a = limit_a
        self._clock = clock
        self._wake = wake

    @property
    def sample(self) -> MeterSample | None:
        """The latest values, unless they are stale."""
        return self._sample if self.reading and self.reading.is_fresh(self._clock.now_s()) else None

    @property
    def is_overloaded(self) -> bool:
        sample = self.sample
        return bool(sample and self._limit_a and max(sample.current_a) > self._limit_a + OVERLOAD_MARGIN_A)

    async def run(self) -> None:
        was_fresh = False
        try:
            while True:
                began_s = self._clock.now_s()
                await self._poll(began_s)
                self.has_been_tried.set()
                is_fresh = self.sample is not None
                if self.is_overloaded or is_fresh != was_fresh:
                    self._wake()
                was_fresh = is_fresh
                await asyncio.sleep(max(began_s + POLL_S - self._clock.now_s(), POLL_S / 10))
        finally:
            self._device.close()

    async def _poll(self, began_s: float) -> None:
        try:
            self._sample = await self._device.read()
        except Exception as error:
            message = str(error) if isinstance(error, DeviceError) else repr(error)
            if message != self.error:
                log.warning("Meter %s: %s", self.id, message)
            self.error = message
        else:
            self.reading, self.error = MeterReading(self._sample.current_a, began_s), None
