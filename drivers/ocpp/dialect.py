"""What differs between the OCPP versions: the calls that a charger makes, and the wording of ours."""

from collections.abc import Awaitable, Callable, Collection, Mapping
from dataclasses import dataclass
from enum import Enum, auto

from drivers.ocpp.charger_clock import to_text
from drivers.ocpp.fields import Fields
from drivers.ocpp.frames import Json
from drivers.ocpp.profiles import Profile
from drivers.ocpp.station import Station
from gateway.runtime.ports import Identity

HEARTBEAT_S = 60

Handler = Callable[[Station, Fields], Awaitable[Json]]
Request = tuple[str, Json]  # an action and its payload


class Setting(Enum):
    MEASURANDS = auto()
    SAMPLE_INTERVAL = auto()
    PING_INTERVAL = auto()


class MalformedCall(Exception):
    """The call lacks something without which it has no meaning."""


@dataclass(frozen=True, slots=True)
class Dialect:
    subprotocol: str
    format_error: str  # the code of a CALLERROR for a frame that cannot be read
    known_actions: Collection[str]
    handlers: Mapping[str, Handler]
    set_profile: Callable[[Profile, str | None], Json | None]  # None if it cannot be said
    read_settings: Callable[[Collection[Setting]], Request]
    settings_in: Callable[[Fields], dict[Setting, str]]
    write_setting: Callable[[Setting, str], Request]
    write_status_in: Callable[[Fields], str | None]
    trigger: Callable[[str, int | None], Request]
    reading_trigger: str  # the message that brings a running session's readings


def booted(station: Station, identity: Identity) -> Json:
    station.charger.identity = identity
    station.sequence_numbers.clear()
    return {"status": "Accepted", "currentTime": to_text(station.clock.utc_now()), "interval": HEARTBEAT_S}


async def heartbeat(station: Station, fields: Fields) -> Json:
    return {"currentTime": to_text(station.clock.utc_now())}


async def acknowledge(station: Station, fields: Fields) -> Json:
    return {}


async def data_transfer(station: Station, fields: Fields) -> Json:
    return {"status": "UnknownVendorId"}
