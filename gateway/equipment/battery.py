"""The live state of a battery, and the sending of its commands."""

import asyncio
import logging
from collections.abc import Callable, Iterator
from contextlib import suppress

from gateway.equipment.polling import Polled
from gateway.language.text import Joined, Text
from gateway.ports.clock import Clock
from gateway.ports.devices import BatteryDevice, DeviceError
from gateway.ports.storage import Notebook
from gateway.values.alert import Alert
from gateway.values.battery import AUTO, BatteryCommand, BatteryReading, Mode

log = logging.getLogger(__name__)

OUTLASTS_LEASES_S = 30  # cars may rely on a discharge until their own leases end
PARTING_S = 5.0


class LiveBattery(Polled):
    kind = "Battery"

    def __init__(
        self,
        battery_id: str,
        device: BatteryDevice,
        notebook: Notebook,
        clock: Clock,
        wake: Callable[[], None],
    ) -> None:
        super().__init__(battery_id, clock, wake)
        self.reading: BatteryReading | None = None
        self.device = device
        self._notebook = notebook
        self.lease_s = 0  # as in the site file
        self._has_read = False  # in the latest poll
        self._command: tuple[BatteryCommand, float] | None = None  # and until when

    @property
    def is_fresh(self) -> bool:
        return self.reading is not None and self.reading.is_fresh(self._clock.now_s())

    def follow(self, command: BatteryCommand) -> None:
        """Goes out with the next poll, and holds for one lease."""
        self._command = (command, self._clock.now_s() + self.lease_s)

    def alerts(self) -> Iterator[Alert]:
        if self.error and not self.is_fresh:
            forced = "" if self.device.reverts else Text("It may still follow its last command.")
            yield Alert(
                "battery-stale",
                self.id,
                Joined(
                    [
                        Text(
                            "Battery %(battery)s is not relied on: %(error)s.",
                            battery=self.id,
                            error=self.error,
                        ),
                        forced,
                    ]
                ),
            )
        elif self.error and self._has_read:
            yield Alert(
                "battery-uncontrolled",
                self.id,
                Text("Battery %(battery)s takes no commands: %(error)s.", battery=self.id, error=self.error),
            )

    async def hand_back(self) -> None:
        try:
            async with asyncio.timeout(PARTING_S):
                await self.device.hand_back(self._notebook)
        except (DeviceError, TimeoutError) as error:
            log.error("Battery %s could not be handed back to its own control: %s", self.id, error)

    async def _poll(self, began_s: float) -> None:
        self._has_read = False
        try:
            sample = await self.device.read()
        except DeviceError:
            # It may still take writes, and nothing else would end a forced mode.
            if self._command and not (self.device.reverts or self.is_fresh):
                with suppress(DeviceError):
                    await self.device.command(AUTO, self.lease_s, self._notebook)
            raise
        self._has_read = True
        self.reading = BatteryReading(sample.soc_percent, sample.power_w, began_s, self.device.reverts)
        if self._command:
            command = self._command[0] if began_s < self._command[1] else AUTO
            revert_s = self.lease_s + OUTLASTS_LEASES_S * (command.mode is not Mode.CHARGE)
            await self.device.command(command, revert_s, self._notebook)
