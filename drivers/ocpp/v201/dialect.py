"""OCPP 2.0.1. What the gateway calls a connector is an EVSE here."""

from ocpp.v201.enums import Action

from drivers.ocpp.dialect import (
    Dialect,
    Request,
    acknowledge,
    booted,
    data_transfer,
    heartbeat,
    progress_of,
    security_event,
    sign_certificate,
)
from drivers.ocpp.limits.profiles import STATION_MAXIMUM, Profile
from drivers.ocpp.set_up.catching_up import catch_up_201
from drivers.ocpp.set_up.settings import Settings201
from drivers.ocpp.station import Station
from drivers.ocpp.transport.fields import Fields
from drivers.ocpp.transport.frames import Json
from drivers.ocpp.v201.commands import PERFORMERS, token_info, trigger_payload
from drivers.ocpp.v201.device_model import notify_report
from drivers.ocpp.v201.profile_reports import report_charging_profiles
from drivers.ocpp.v201.smart_charging import charging_limit, charging_needs, cleared_charging_limit
from drivers.ocpp.v201.status import notify_event, status_notification
from drivers.ocpp.v201.transactions import MAX_TRANSACTION_ID_LENGTH, transaction_event
from gateway.ports.reports import Identity


async def boot(station: Station, fields: Fields) -> Json:
    box = fields.child("chargingStation")
    identity = Identity(box.text("vendorName"), box.text("model"), box.text("firmwareVersion"))
    return booted(station, identity, has_restarted=fields.text("reason") != "Triggered")


async def authorize(station: Station, fields: Fields) -> Json:
    id_tag = fields.child("idToken").text("idToken")
    return {
        "idTokenInfo": token_info(
            station.charger.reception.authorize(id_tag), station.charger.tags.get(id_tag)
        )
    }


async def meter_values(station: Station, fields: Fields) -> Json:
    number = fields.integer("evseId")
    if number and station.charger.connector(number):
        values = station.samples.read(fields.objects("meterValue"))
        await station.record(number, None, values.samples)
        if values.signed:
            await station.charger.signed.keep_loose(number, None, values.signed)
    return {}


async def reservation_ended(station: Station, fields: Fields) -> Json:
    station.charger.reception.reservations.end_by_id(fields.integer("reservationId") or 0)
    return {}


def set_profile(profile: Profile, transaction_id: str | None) -> Json | None:
    body = {"id": profile.id, **profile.header, "chargingSchedule": [{"id": profile.id, **profile.schedule}]}
    if body["chargingProfilePurpose"] == STATION_MAXIMUM:
        body["chargingProfilePurpose"] = "ChargingStationMaxProfile"
    elif body["chargingProfilePurpose"] == "TxProfile":
        if transaction_id is None or len(transaction_id) > MAX_TRANSACTION_ID_LENGTH:
            return None
        body["transactionId"] = transaction_id
    return {"evseId": profile.connector, "chargingProfile": body}


def clear_profiles(profile_id: int | None) -> Request:
    every_default = {"chargingProfileCriteria": {"chargingProfilePurpose": "TxDefaultProfile"}}
    return "ClearChargingProfile", {"chargingProfileId": profile_id} if profile_id else every_default


async def accept(station: Station, fields: Fields) -> Json:
    return {"status": "Accepted"}


DIALECT = Dialect(
    subprotocol="ocpp2.0.1",
    format_error="FormatViolation",
    known_actions=frozenset(action.value for action in Action),
    handlers={
        "Authorize": authorize,
        "BootNotification": boot,
        "DataTransfer": data_transfer,
        "FirmwareStatusNotification": progress_of("firmware"),
        "Heartbeat": heartbeat,
        "LogStatusNotification": progress_of("diagnostics"),
        "MeterValues": meter_values,
        "NotifyEvent": notify_event,
        "NotifyReport": notify_report,
        "NotifyMonitoringReport": acknowledge,
        "ReportChargingProfiles": report_charging_profiles,
        "ReservationStatusUpdate": reservation_ended,
        "NotifyEVChargingNeeds": charging_needs,
        "NotifyEVChargingSchedule": accept,
        "NotifyChargingLimit": charging_limit,
        "ClearedChargingLimit": cleared_charging_limit,
        "SecurityEventNotification": security_event,
        "SignCertificate": sign_certificate,
        "StatusNotification": status_notification,
        "TransactionEvent": transaction_event,
    },
    set_profile=set_profile,
    settings=Settings201(),
    trigger=lambda message, connector: ("TriggerMessage", trigger_payload(message, connector)),
    reading_trigger="TransactionEvent",
    clear_profiles=clear_profiles,
    report_request=("GetBaseReport", {"requestId": 0, "reportBase": "ConfigurationInventory"}),
    catch_up=catch_up_201,
    operations=PERFORMERS,
)
