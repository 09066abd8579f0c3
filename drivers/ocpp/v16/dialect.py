"""OCPP 1.6J."""

from datetime import timedelta

from ocpp.v16.enums import Action

from drivers.ocpp.dialect import (
    Dialect,
    MalformedCall,
    Request,
    booted,
    data_transfer,
    heartbeat,
    progress_of,
    security_event,
    sign_certificate,
)
from drivers.ocpp.limits.profiles import Profile
from drivers.ocpp.set_up.catching_up import catch_up_16
from drivers.ocpp.set_up.settings import Settings16
from drivers.ocpp.station import Station
from drivers.ocpp.transport.fields import Fields
from drivers.ocpp.transport.frames import Call, Json
from drivers.ocpp.v16.commands import PERFORMERS, tag_info
from gateway.ports.reports import Identity, Start, Status, Stop
from gateway.values.session import UNPLACED
from gateway.values.tag import Verdict

STATUSES = {status.lower(): status for status in Status}
# Faults, whatever the status. The other codes are everyday remarks unless the status is Faulted.
HARDWARE_ERRORS = (
    "ConnectorLockFailure",
    "GroundFailure",
    "HighTemperature",
    "InternalError",
    "OverCurrentFailure",
    "OverVoltage",
    "PowerMeterFailure",
    "PowerSwitchFailure",
    "ReaderFailure",
    "UnderVoltage",
)
MAX_REGISTER_WH = 1e12
OVERTAKEN_BY = timedelta(minutes=5)  # a status that is older still comes from a clock that was set back


async def boot(station: Station, fields: Fields) -> Json:
    vendor, model = fields.text("chargePointVendor"), fields.text("chargePointModel")
    return booted(station, Identity(vendor, model, fields.text("firmwareVersion")))


async def status_notification(station: Station, fields: Fields) -> Json:
    number, status = fields.integer("connectorId"), fields.choice("status", STATUSES)
    if number is None:
        raise MalformedCall("connectorId is missing")
    at = station.own_clock.read(fields.get("timestamp")).at
    connector = station.charger.connectors.get(number)
    session = connector.running_session if connector else None
    if status is Status.AVAILABLE and session and timedelta(seconds=1) <= session.started - at < OVERTAKEN_BY:
        station.repairs["late-status"] += 1
    elif status:
        error_code = None if (code := fields.text("errorCode")) == "NoError" else code
        fault = _fault_in(fields, status, error_code)
        if number > 0:
            station.charger.report_status(number, status, error_code, fault)
            if status is Status.AVAILABLE:
                await station.charger.ledger.infer_end(number)
        else:  # connector 0 is the station, and says nothing of any car
            station.charger.report_own_fault(fault)
    return {}


def _fault_in(fields: Fields, status: Status, error_code: str | None) -> str | None:
    if status is not Status.FAULTED and error_code not in HARDWARE_ERRORS:
        return None
    return ", ".join(filter(None, (error_code, fields.text("vendorErrorCode", 100), fields.text("info"))))


async def authorize(station: Station, fields: Fields) -> Json:
    id_tag = fields.text("idTag")
    return _tag_reply(station, station.charger.reception.authorize(id_tag), id_tag)


async def start_transaction(station: Station, fields: Fields) -> Json:
    number = max(fields.integer("connectorId") or 0, 0) or station.only_connector or UNPLACED
    station.charger.connector(number)
    id_tag, stamp, register_wh = (
        fields.text("idTag"),
        fields.text("timestamp"),
        _register_wh(fields, "meterStart"),
    )
    # A repeat comes under a new message id, but with these unchanged.
    key = repr((number, id_tag, stamp, register_wh)) if stamp else None
    moment, charger = station.own_clock.read(stamp), station.charger
    # A start from the charger's queue is not measured against the sessions that run now.
    verdict = (
        charger.reception.verdict_on_start(id_tag, number)
        if moment.is_live
        else charger.reception.verdict(id_tag)
    )
    charger.reception.see_card(id_tag, verdict)
    start = Start(number, moment.at, None, key, id_tag, register_wh, verdict)
    session = await station.charger.ledger.start(start)
    await station.charger.reception.welcome(number)
    return {"transactionId": session.id, **_tag_reply(station, session.verdict or Verdict.ACCEPTED, id_tag)}


async def stop_transaction(station: Station, fields: Fields) -> Json:
    values = station.samples.read(fields.objects("transactionData"), as_history=True)
    register_wh, id_tag, stamp = (
        _register_wh(fields, "meterStop"),
        fields.text("idTag"),
        fields.text("timestamp"),
    )
    register_wh = values.last_wh if register_wh is None else register_wh
    moment, transaction_id = station.own_clock.read(stamp), _transaction_id(fields)
    key = repr((fields.integer("transactionId"), stamp, register_wh))
    reason = fields.text("reason")
    stop = Stop(transaction_id, moment.at, moment.is_live, register_wh, reason, values.start_wh, key, id_tag)
    session = await station.charger.ledger.stop(stop)
    station.repairs["stop-without-start"] += session.connector == UNPLACED
    if values.signed:
        await station.charger.signed.keep(session, values.signed)
    return _tag_reply(station, station.charger.reception.verdict(id_tag), id_tag) if id_tag else {}


def _tag_reply(station: Station, verdict: str, id_tag: str | None) -> Json:
    return {"idTagInfo": tag_info(verdict, station.charger.tags.get(id_tag))}


async def meter_values(station: Station, fields: Fields) -> Json:
    number, transaction_id = fields.integer("connectorId"), _transaction_id(fields)
    if not number and transaction_id and (session := station.charger.ledger.running(transaction_id)):
        station.repairs["readings-on-connector-0"] += 1
        number = session.connector
    elif not number and station.charger.quirks.readings_on_connector_0:
        station.repairs["readings-on-connector-0"] += 1
        number = station.only_connector
    if number and number > 0:  # otherwise they are the station's, or the whole house's
        station.charger.connector(number)
        values = station.samples.read(fields.objects("meterValue"))
        await station.record(number, transaction_id, values.samples)
        if values.signed:
            place = number if number in station.charger.connectors else UNPLACED
            await station.charger.signed.keep_loose(place, transaction_id, values.signed)
    elif transaction_id and (signed := station.samples.signed(fields.objects("meterValue"))):
        await station.charger.signed.keep_loose(UNPLACED, transaction_id, signed)  # after their session
    return {}


def is_unmistakable(call: Call) -> bool:
    """Whether a call can only be 1.6, whatever the handshake agreed on."""
    if call.action == "BootNotification":
        return "chargePointVendor" in call.payload and "chargingStation" not in call.payload
    is_status = call.action == "StatusNotification" and "connectorStatus" not in call.payload
    return is_status and {"status", "errorCode", "connectorId"} <= call.payload.keys()


def _transaction_id(fields: Fields) -> str | None:
    """Zero and negative ids are placeholders: we issue only positive ones."""
    transaction_id = fields.integer("transactionId")
    if transaction_id is not None and transaction_id < 1:
        fields.repairs["placeholder-transaction-id"] += 1
    return str(transaction_id) if transaction_id and transaction_id > 0 else None


def _register_wh(fields: Fields, name: str) -> float | None:
    register_wh = fields.number(name)
    return register_wh if register_wh is not None and 0 <= register_wh < MAX_REGISTER_WH else None


def set_profile(profile: Profile, transaction_id: str | None) -> Json:
    body = {"chargingProfileId": profile.id, **profile.header, "chargingSchedule": profile.schedule}
    is_for_session = body["chargingProfilePurpose"] == "TxProfile"
    if is_for_session and transaction_id and transaction_id.isascii() and transaction_id.isdecimal():
        body["transactionId"] = int(transaction_id)
    return {"connectorId": profile.connector, "csChargingProfiles": body}


def clear_profiles(profile_id: int | None) -> Request:
    return "ClearChargingProfile", {"id": profile_id} if profile_id else {
        "chargingProfilePurpose": "TxDefaultProfile"
    }


def trigger(message: str, connector: int | None) -> Request:
    return "TriggerMessage", {
        "requestedMessage": message,
        **({"connectorId": connector} if connector else {}),
    }


DIALECT = Dialect(
    subprotocol="ocpp1.6",
    format_error="FormationViolation",
    known_actions=frozenset(action.value for action in Action),
    handlers={
        "Authorize": authorize,
        "BootNotification": boot,
        "DataTransfer": data_transfer,
        "DiagnosticsStatusNotification": progress_of("diagnostics"),
        "FirmwareStatusNotification": progress_of("firmware"),
        "Heartbeat": heartbeat,
        "LogStatusNotification": progress_of("diagnostics"),
        "MeterValues": meter_values,
        "SecurityEventNotification": security_event,
        "SignCertificate": sign_certificate,
        "SignedFirmwareStatusNotification": progress_of("firmware"),
        "StartTransaction": start_transaction,
        "StatusNotification": status_notification,
        "StopTransaction": stop_transaction,
    },
    set_profile=set_profile,
    settings=Settings16(),
    trigger=trigger,
    reading_trigger="MeterValues",
    clear_profiles=clear_profiles,
    report_request=None,
    catch_up=catch_up_16,
    operations=PERFORMERS,
)
