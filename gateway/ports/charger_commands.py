"""What an operator can ask of a charger, in terms that both OCPP versions share."""

import json
from dataclasses import dataclass, field
from datetime import datetime
from enum import Enum, auto
from typing import Annotated, Any, ClassVar, Literal

from msgspec import Struct
from pydantic import AwareDatetime, BaseModel, ConfigDict, Field, field_validator

OPERATOR_TAG = "OPERATOR"
LONGEST_DATA = 20_000  # as JSON
DEEPEST_DATA = 16
# A connector has at most one, so its number gives the id: a new one then replaces the old, and one that
# was never confirmed can still be cancelled. The offset keeps clear of the ids that a backend counts up.
FIRST_ID = 2_000_000_000

Number = Annotated[int, Field(ge=1, le=64, description="The connector, or EVSE")]
Url = Annotated[str, Field(pattern=r"^(https?|ftps?|sftp)://[!-~]+$", max_length=512)]
Key = Annotated[
    str,
    Field(pattern=r"^[ -~]+$", max_length=160, description="In 2.0.1: Component[@evse].Variable[.instance]"),
]


class Operation(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)
    name: ClassVar[str]


class RemoteStart(Operation):
    """Start a session. A tag that is not on the list is accepted for this once."""

    name = "remote-start"
    connector: Number = 1
    # One charger damages a tag of the full 20 characters, so the default is shorter.
    id_tag: str = Field(OPERATOR_TAG, pattern=r"^[!-~]+$", max_length=36)


class RemoteStop(Operation):
    """End the running session."""

    name = "remote-stop"
    connector: Number = 1


class Reset(Operation):
    """Restart the charger. In 2.0.1 a soft reset waits until it is idle."""

    name = "reset"
    hard: bool = False


class Unlock(Operation):
    """Release the cable."""

    name = "unlock"
    connector: Number = 1
    plug: int | None = Field(None, ge=1, le=64, description="Of a 2.0.1 EVSE; by default the one in use")


class SetAvailability(Operation):
    """Take a connector, or without one the whole charger, out of service or back into it."""

    name = "availability"
    connector: Number | None = None
    available: bool


class GetConfiguration(Operation):
    """Read settings; without keys, all of them."""

    name = "get-configuration"
    keys: list[Key] = Field([], max_length=100)


class ChangeConfiguration(Operation):
    """Write one setting."""

    name = "change-configuration"
    key: Key
    value: str = Field(max_length=1000, repr=False)


class Trigger(Operation):
    """Have the charger send a message now."""

    name = "trigger"
    message: Literal[
        "BootNotification",
        "Heartbeat",
        "StatusNotification",
        "MeterValues",
        "FirmwareStatusNotification",
        "DiagnosticsStatusNotification",
    ]
    connector: Number | None = None


class GetCompositeSchedule(Operation):
    """The limits that the charger means to apply from now on."""

    name = "composite-schedule"
    connector: Number = 1
    duration_s: int = Field(3600, ge=1, le=7 * 86_400)
    unit: Literal["A", "W"] | None = None


class SendLocalList(Operation):
    """Replace the list that the charger uses offline by the gateway's tags."""

    name = "send-local-list"


class GetLocalListVersion(Operation):
    """The version of the list that the charger holds."""

    name = "local-list-version"


class UpdateFirmware(Operation):
    """The charger fetches the file itself, and reports its progress."""

    name = "update-firmware"
    url: Url = Field(repr=False)
    retrieve_at: AwareDatetime | None = None


class GetDiagnostics(Operation):
    """The charger uploads its log itself, and reports its progress."""

    name = "diagnostics"
    url: Url = Field(repr=False)


class ClearCache(Operation):
    """Make the charger forget which tags were accepted or refused. Its local list stays."""

    name = "clear-cache"


class DataTransfer(Operation):
    """Send a message that the charger's maker has defined."""

    name = "data-transfer"
    vendor_id: str = Field(min_length=1, max_length=255)
    message_id: str | None = Field(None, max_length=50)
    data: str | dict[str, Any] | list[Any] | None = Field(
        None, repr=False, description="1.6 gets JSON as text"
    )

    @field_validator("data")
    @classmethod
    def _can_be_sent(cls, data: object) -> object:
        level = [data]
        for _ in range(DEEPEST_DATA):
            nested = (
                own.values() if isinstance(own, dict) else own
                for own in level
                if isinstance(own, dict | list)
            )
            level = [item for items in nested for item in items]
        # Encoding raises a ValueError for a number that is not finite, and for broken text.
        if level or len(json.dumps(data, allow_nan=False, ensure_ascii=False).encode()) > LONGEST_DATA:
            raise ValueError(f"may have at most {LONGEST_DATA:,} bytes and {DEEPEST_DATA} levels")
        return data


class Reserve(Operation):
    """Hold a connector for one tag, which is accepted meanwhile even if it is not on the list."""

    name = "reserve"
    connector: Number = 1
    id_tag: str = Field(pattern=r"^[!-~]+$", max_length=36)
    duration_s: int = Field(1800, ge=1, le=7 * 86_400)


class CancelReservation(Operation):
    """Free a connector that was reserved from here."""

    name = "cancel-reservation"
    connector: Number = 1


class GetChargingProfiles(Operation):
    """The profiles that a 2.0.1 charger holds for a connector, or without one all of them."""

    name = "charging-profiles"
    connector: Number | None = None


class RenewCertificate(Operation):
    """Have a charger with security profile 3 make a new key, and ask for its certificate."""

    name = "renew-certificate"


class InstallCertificate(Operation):
    """The answer to that. It is no command of its own, since the chain has to be checked first."""

    name = "install-certificate"
    chain: str


OPERATIONS = tuple(kind for kind in Operation.__subclasses__() if kind is not InstallCertificate)


class Delivery(Enum):
    ANSWERED = auto()
    OFFLINE = auto()
    IMPOSSIBLE = auto()  # for this charger, or at this moment; it was not sent
    FAILED = auto()  # answered with an error
    NO_ANSWER = auto()


@dataclass(frozen=True, slots=True)
class Answer:
    delivery: Delivery
    status: str = ""  # the charger's own word, or else what went wrong
    details: dict[str, Any] = field(default_factory=dict)


class Reservation(Struct, frozen=True):
    id_tag: str
    expires: datetime


def reservation_id(connector: int) -> int:
    return FIRST_ID + connector
