"""What differs between OCPP versions in the messages that a wallbox sends."""

from enum import Enum, auto
from typing import Any, Protocol

from simulators.wallbox.connector import Connector, Transaction
from simulators.wallbox.meter import Sample
from simulators.wallbox.outbox import Message

VENDOR = "Ampgate"
MODEL = "Virtual wallbox"


class StopReason(Enum):
    UNPLUGGED = auto()
    REMOTE = auto()
    DEAUTHORIZED = auto()
    SOFT_RESET = auto()
    HARD_RESET = auto()
    POWER_LOSS = auto()


class Dialect(Protocol):
    """Each method describes the connector as it is at the time of the call."""

    subprotocol: str
    longest_id_tag: int

    def boot(self, reason: str) -> object: ...

    def heartbeat(self) -> object: ...

    def authorize(self, id_tag: str) -> object: ...

    def refuses_tag(self, reply: Any) -> bool:
        """Whether the reply to an authorisation or to a transaction's start turns the tag down."""

    def station_status(self) -> object | None:
        """None if the version has no status for the station as a whole."""

    def status_name(self, connector: Connector) -> str: ...

    def status(self, connector: Connector) -> object: ...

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
