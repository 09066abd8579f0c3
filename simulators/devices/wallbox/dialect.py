"""What differs between OCPP versions in the messages that a wallbox sends."""

from enum import Enum, auto
from typing import Any, NamedTuple, Protocol

from simulators.devices.wallbox.connector import Connector, Transaction
from simulators.devices.wallbox.meter import Sample
from simulators.devices.wallbox.outbox import Message

VENDOR = "Ampgate"
MODEL = "Virtual wallbox"


class StopReason(Enum):
    UNPLUGGED = auto()
    REMOTE = auto()
    UNLOCKED = auto()
    DEAUTHORIZED = auto()
    SOFT_RESET = auto()
    HARD_RESET = auto()
    POWER_LOSS = auto()


class StatusReport(NamedTuple):
    place: tuple[int, int]  # the connector or EVSE, and its plug
    says: str  # all but the time, to tell whether it is news
    payload: object


class Dialect(Protocol):
    """Each method describes the connector as it is at the time of the call."""

    subprotocol: str
    longest_id_tag: int

    def boot(self, reason: str) -> object: ...

    def heartbeat(self) -> object: ...

    def authorize(self, id_tag: str) -> object: ...

    def tag_info(self, reply: Any) -> dict[str, Any] | None:
        """What the reply to an authorisation or to a transaction's start says about the tag."""

    def station_statuses(self) -> list[StatusReport]:
        """Empty if the version has no status for the station as a whole."""

    def statuses(self, connector: Connector) -> list[StatusReport]: ...

    def fault_event(self, number: int, code: str, cleared: bool) -> object | None:
        """None if the status alone tells it."""

    def security_event(self, type: str) -> object: ...

    def reservation_ended(self, id: int, why: str) -> object | None:
        """None if the status alone tells it."""

    def meter_values(self, connector: Connector) -> object | None:
        """The answer to a trigger; None if no measurand is configured."""

    def started(self, connector: Connector, transaction: Transaction) -> Message: ...

    def note_start_reply(self, transaction: Transaction, reply: Any) -> None: ...

    def note_start_lost(self, transaction: Transaction) -> None:
        """In place of a reply to the start, which will never come."""

    def state_changed(self, connector: Connector, transaction: Transaction) -> Message | None:
        """None if the status alone tells it."""

    def sample(self, connector: Connector, transaction: Transaction, sample: Sample) -> Message: ...

    def stopped(self, connector: Connector, transaction: Transaction, reason: StopReason) -> Message: ...
