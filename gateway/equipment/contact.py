"""An input that holds an outside limit for as long as it is active. While it cannot be read, nothing changes."""

from collections.abc import Callable

from gateway.equipment.polling import Polled
from gateway.ports.clock import Clock
from gateway.ports.devices import ContactDevice
from gateway.runtime.outside_limits import CONTACT, CONTACT_PREFIX, LimitRequest, OutsideLimits
from gateway.site.limits import MAX_ID_CHARS


class LiveContact(Polled):
    kind = "Contact"

    def __init__(
        self, device: ContactDevice, limits: OutsideLimits, clock: Clock, wake: Callable[[], None]
    ) -> None:
        super().__init__(device.entry.id, clock, wake)
        self.device = device
        self.place = (device.entry.circuit, f"{CONTACT_PREFIX}{device.entry.id}"[:MAX_ID_CHARS])
        self._limits = limits

    @property
    def is_fresh(self) -> bool:
        return self.error is None

    async def _poll(self, began_s: float) -> None:
        entry = self.device.entry
        if await self.device.is_active():
            await self._limits.impose(
                CONTACT, *self.place, LimitRequest(limit_a=entry.limit_a, limit_w=entry.limit_w)
            )
        else:
            await self._limits.release(CONTACT, *self.place)
