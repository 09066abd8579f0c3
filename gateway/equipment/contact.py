"""An input that holds an outside limit for as long as it is active. While it cannot be read, nothing changes."""

from collections.abc import Callable
from typing import Protocol

from gateway.equipment.polling import Polled
from gateway.ports.clock import Clock
from gateway.ports.devices import ContactDevice
from gateway.site.limits import MAX_ID_CHARS

CONTACT, CONTACT_PREFIX = "contact", "contact "  # the actor, and how its sources begin


class ContactLimits(Protocol):
    @property
    def contact_places(self) -> list[tuple[str, str]]:
        """The circuit and the source of each limit that a contact holds."""

    async def hold_for_contact(
        self, circuit: str, source: str, limit_a: float | None, limit_w: float | None
    ) -> None: ...
    async def release(self, actor: str, circuit: str, source: str) -> None: ...


class LiveContact(Polled):
    kind = "Contact"

    def __init__(
        self, device: ContactDevice, limits: ContactLimits, clock: Clock, wake: Callable[[], None]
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
            await self._limits.hold_for_contact(*self.place, entry.limit_a, entry.limit_w)
        else:
            await self._limits.release(CONTACT, *self.place)
