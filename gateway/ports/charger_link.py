"""What drivers implement, and the protocol-free terms in which they report."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from enum import StrEnum
from typing import Any, Protocol

from gateway.people.tags import Verdict
from gateway.ports.charger_commands import Answer, Operation
from gateway.site.grid import ContactEntry
from gateway.values.battery import BatteryCommand
from gateway.values.limits import Command, Outcome
from gateway.values.phases import PartialCurrents


class Status(StrEnum):
    """The OCPP 1.6 names, which every charger driver maps to."""

    AVAILABLE = "Available"
    PREPARING = "Preparing"
    CHARGING = "Charging"
    SUSPENDED_EV = "SuspendedEV"
    SUSPENDED_EVSE = "SuspendedEVSE"
    FINISHING = "Finishing"
    RESERVED = "Reserved"
    UNAVAILABLE = "Unavailable"
    FAULTED = "Faulted"


CHARGING_STATUSES = frozenset({Status.CHARGING, Status.SUSPENDED_EV, Status.SUSPENDED_EVSE})


@dataclass(slots=True)
class Sample:
    """What a charger measured at one moment, on its own terminals. None is not measured."""

    taken_at: datetime  # on our calendar, as well as the driver can tell
    is_live: bool = True  # False if it may have waited in a queue
    current_a: PartialCurrents = (None, None, None)
    unlabelled_a: float | None = None  # a current without a phase: one phase's, their mean or their sum
    power_w: float | None = None
    energy_wh: float | None = None  # the import register
    voltage_v: PartialCurrents = (None, None, None)


@dataclass(frozen=True, slots=True)
class Identity:
    vendor: str | None = None
    model: str | None = None
    firmware: str | None = None


class ChargerLink(Protocol):
    """One connection to a charger. No method raises, and each returns within a bounded time."""

    @property
    def protocol(self) -> str: ...

    async def set_fallback(self, connector: int, limit_a: int) -> Outcome:
        """Install the limit that applies whenever there is no live one."""

    async def set_limit(self, connector: int, command: Command, transaction_id: str | None) -> Outcome:
        """Limit the running session."""

    async def set_up(self) -> None:
        """Ask for the readings that control needs. Called once the fallbacks have been sent."""

    async def request_reading(self, connector: int) -> None: ...

    async def clear_foreign_limits(self) -> bool:
        """Once in a charger's life, remove what others left on it. True if our fallbacks may have gone too."""

    async def perform(self, operation: Operation) -> Answer:
        """Carry out an operator's command."""

    def close(self) -> None:
        """Give way to a newer connection."""


class Backend(Protocol):
    """A charger's billing backend."""

    @property
    def is_online(self) -> bool: ...

    @property
    def waiting(self) -> int:
        """How many messages it is owed."""

    @property
    def trouble(self) -> str | None: ...

    def verdict(self, id_tag: str | None) -> Verdict:
        """Until the backend itself has spoken."""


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


class Notebook(Protocol):
    """One document that outlives the process."""

    async def load(self) -> Any: ...

    async def save(self, document: Any) -> None: ...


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
