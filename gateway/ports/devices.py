"""What the drivers of meters, batteries and contacts implement."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Protocol

from gateway.ports.storage import Notebook
from gateway.site.grid import ContactEntry
from gateway.values.battery import BatteryCommand
from gateway.values.phases import PartialCurrents


@dataclass(frozen=True, slots=True)
class MeterSample:
    current_a: PartialCurrents  # in grid phases; negative while a phase exports
    voltage_v: PartialCurrents
    power_w: float | None
    doubts: tuple[str, ...] = ()  # about the device or its profile
    taken_at_s: float | None = None  # if it was not just now


@dataclass(frozen=True, slots=True)
class BatterySample:
    soc_percent: float
    power_w: float  # positive while it charges
    doubts: tuple[str, ...] = ()


class DeviceError(Exception):
    """A device could not be read. The message is shown to the operator."""


class MeterDevice(Protocol):
    async def read(self) -> MeterSample:
        """Connect if need be, and read once within a bounded time. Raises `DeviceError`."""


class ContactDevice(Protocol):
    @property
    def entry(self) -> ContactEntry: ...

    async def is_active(self) -> bool:
        """Raises `DeviceError`."""


class BatteryDevice(Protocol):
    @property
    def reverts(self) -> bool:
        """Whether it leaves our command by itself when we fall silent."""

    async def read(self) -> BatterySample:
        """Raises `DeviceError`."""

    async def command(self, command: BatteryCommand, revert_s: int, notebook: Notebook) -> None:
        """Called after every read; the device decides when a repeat is due. Raises `DeviceError`."""

    async def hand_back(self, notebook: Notebook) -> None:
        """Our last word, tried even if it has just failed. Raises `DeviceError`."""


@dataclass(frozen=True, slots=True)
class Devices:
    """Each by its id in the site file."""

    meters: Mapping[str, MeterDevice] = field(default_factory=dict)
    pv: Mapping[str, MeterDevice] = field(default_factory=dict)
    batteries: Mapping[str, BatteryDevice] = field(default_factory=dict)
    contacts: Mapping[str, ContactDevice] = field(default_factory=dict)
