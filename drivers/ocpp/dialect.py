"""What differs between the OCPP versions: the calls that a charger makes, and the wording of ours."""

from collections.abc import Awaitable, Callable, Collection, Mapping
from dataclasses import dataclass

from drivers.ocpp.commands import Performer
from drivers.ocpp.limits.profiles import Profile
from drivers.ocpp.set_up.settings import SettingsWording
from drivers.ocpp.station import Station
from drivers.ocpp.transport.fields import Fields
from drivers.ocpp.transport.frames import Json
from gateway.ports.charger_commands import Operation
from gateway.ports.reports import Identity

HEARTBEAT_S = 60
LONGEST_CERTIFICATE_REQUEST = 5500

Handler = Callable[[Station, Fields], Awaitable[Json]]
Request = tuple[str, Json]  # an action and its payload
Ask = Callable[[Request], Awaitable[Fields | None]]  # None: no answer, or an error


class MalformedCall(Exception):
    """The call lacks something without which it has no meaning."""


@dataclass(frozen=True, slots=True)
class Dialect:
    subprotocol: str
    format_error: str  # the code of a CALLERROR for a frame that cannot be read
    known_actions: Collection[str]
    handlers: Mapping[str, Handler]
    set_profile: Callable[[Profile, str | None], Json | None]  # None if it cannot be said
    settings: SettingsWording
    trigger: Callable[[str, int | None], Request]
    reading_trigger: str  # the message that brings a running session's readings
    clear_profiles: Callable[[int | None], Request]  # one by its id, or else every TxDefaultProfile
    report_request: Request | None  # for the device model
    catch_up: Callable[[Station, Ask], Awaitable[None]]
    operations: Mapping[type[Operation], Performer]


def booted(station: Station, identity: Identity, *, has_restarted: bool = True) -> Json:
    if has_restarted:
        station.charger.faults.doubt()
        station.charger.plugs.forget_statuses()
    station.identify(identity)
    station.repairs["blank-identity"] += not (identity.vendor and identity.model)
    for connector in station.charger.connectors.values():
        connector.ceilings.station_limits.clear()
    station.sequence_numbers.clear()
    return {
        "status": "Accepted",
        "currentTime": station.own_clock.our_time(at_boot=True),
        "interval": HEARTBEAT_S,
    }


async def heartbeat(station: Station, fields: Fields) -> Json:
    return {"currentTime": station.own_clock.our_time()}


async def acknowledge(station: Station, fields: Fields) -> Json:
    return {}


def progress_of(subject: str) -> Handler:
    """For the notifications whose latest word is shown to the operator."""

    async def note(station: Station, fields: Fields) -> Json:
        if text := fields.text("status", 64):
            station.charger.progress[subject] = text
        return {}

    return note


async def security_event(station: Station, fields: Fields) -> Json:
    event_type = station.charger.progress["security-event"] = fields.text("type", 64) or "Unnamed"
    station.charger.security.report(event_type, fields.text("techInfo"), fields.text("timestamp", 40))
    return {}


async def sign_certificate(station: Station, fields: Fields) -> Json:
    charger, request = station.charger, fields.get("csr")
    if type(request) is not str or len(request) > LONGEST_CERTIFICATE_REQUEST:
        raise MalformedCall("csr is missing or too long")
    is_for_us = fields.text("certificateType") in (None, "ChargingStationCertificate")
    if charger.reception.backend and not (is_for_us and charger.renewal.is_possible):
        return {"status": "Accepted"}  # it is passed on, and the backend sends the certificate
    return {"status": "Accepted" if is_for_us and await charger.renewal.take_request(request) else "Rejected"}


async def data_transfer(station: Station, fields: Fields) -> Json:
    return {"status": "UnknownVendorId"}
