"""The operator's commands in OCPP 2.0.1."""

import asyncio
from contextlib import suppress

from drivers.ocpp.commands import (
    REPORT_PATIENCE_S,
    Conversation,
    Performer,
    Unfinished,
    answered,
    cancel_reservation,
    request_id,
    schedule_details,
    shown_setting,
    transfer_data,
)
from drivers.ocpp.readings.charger_clock import to_text
from drivers.ocpp.transport.frames import Json
from drivers.ocpp.v201.device_model import address_of, name_in
from drivers.ocpp.v201.profile_reports import get_charging_profiles
from gateway.ports import charger_commands as op
from gateway.ports.charger_commands import Answer, Delivery
from gateway.ports.reports import FIRST_PLUG
from gateway.values.tag import Tag, Verdict

REPORT_POLL_S = 0.1
CARD = "ISO14443"  # the type of token that nearly every RFID card is


def token_info(verdict: str, tag: Tag | None) -> Json:
    status = "Unknown" if verdict == Verdict.UNKNOWN else verdict
    return {
        "status": status,
        **({"cacheExpiryDateTime": to_text(tag.expires)} if tag and tag.expires else {}),
        **({"groupIdToken": _group(tag.parent)} if tag and tag.parent else {}),
    }


def _group(parent: str | None) -> Json | None:
    return {"idToken": parent, "type": "Central"} if parent else None


def trigger_payload(message: str, connector: int | None, plug: int = FIRST_PLUG) -> Json:
    payload: Json = {"requestedMessage": message.replace("Diagnostics", "Log")}
    if connector:
        payload["evse"] = {
            "id": connector,
            **({"connectorId": plug} if message == "StatusNotification" else {}),
        }
    return payload


def _address(key: str) -> Json:
    if address := address_of(key):
        return address
    raise Unfinished(Delivery.IMPOSSIBLE, "In OCPP 2.0.1 a key looks like OCPPCommCtrlr.HeartbeatInterval.")


async def _unlock(talk: Conversation, unlock: op.Unlock) -> Answer:
    plug = unlock.plug or talk.station.charger.plugs.in_use(unlock.connector)
    return await talk.status_of("UnlockConnector", evseId=unlock.connector, connectorId=plug)


async def _trigger(talk: Conversation, trigger: op.Trigger) -> Answer:
    plug = talk.station.charger.plugs.in_use(trigger.connector or 0)
    return await talk.status_of("TriggerMessage", **trigger_payload(trigger.message, trigger.connector, plug))


async def _get_configuration(talk: Conversation, get: op.GetConfiguration) -> Answer:
    if not get.keys:
        return await _report(talk)
    values = {}
    for keys in talk.in_parts(get.keys):
        reply = await talk.ask("GetVariables", getVariableData=[_address(key) for key in keys])
        for entry in reply.children("getVariableResult"):
            if entry.text("attributeStatus") == "Accepted":
                name = name_in(entry)
                values[name] = shown_setting(name, entry.text("attributeValue", max_length=2500))
    known = {key.lower() for key in values}
    return answered(reply, values=values, unknown=[key for key in get.keys if key.lower() not in known])


async def _report(talk: Conversation) -> Answer:
    charger = talk.station.charger
    charger.progress["device-model"] = "Requested"
    reply = await talk.ask("GetBaseReport", requestId=request_id(), reportBase="FullInventory")
    with suppress(TimeoutError):
        async with asyncio.timeout(REPORT_PATIENCE_S):
            while reply.text("status") == "Accepted" and charger.progress["device-model"] != "Complete":
                await asyncio.sleep(REPORT_POLL_S)
    is_complete = charger.progress["device-model"] == "Complete"
    return answered(reply, values=dict(charger.device_model), unknown=[], complete=is_complete)


async def _change_configuration(talk: Conversation, change: op.ChangeConfiguration) -> Answer:
    item = {**_address(change.key), "attributeValue": change.value}
    results = (await talk.ask("SetVariables", setVariableData=[item])).children("setVariableResult")
    return Answer(Delivery.ANSWERED, (results[0].text("attributeStatus") if results else None) or "Unknown")


async def _composite_schedule(talk: Conversation, get: op.GetCompositeSchedule) -> Answer:
    reply = await talk.ask(
        "GetCompositeSchedule", evseId=get.connector, duration=get.duration_s, chargingRateUnit=get.unit
    )
    schedule = reply.child("schedule")
    return answered(reply, **schedule_details(schedule, schedule.text("scheduleStart")))


async def _list_version(talk: Conversation, _: op.Operation) -> Answer:
    reply = await talk.ask("GetLocalListVersion")
    return answered(reply, version=reply.integer("versionNumber"))


async def _send_list(talk: Conversation, operation: op.SendLocalList) -> Answer:
    verdict_on = talk.station.charger.reception.verdict_while_offline

    async def send(version: int, kind: str, tags: list[Tag]) -> Answer:
        entries = [
            {
                "idToken": {"idToken": tag.id_tag, "type": CARD},
                "idTokenInfo": token_info(verdict_on(tag), tag),
            }
            for tag in tags
        ]
        return await talk.status_of(
            "SendLocalList", versionNumber=version, updateType=kind, localAuthorizationList=entries or None
        )

    version = (await _list_version(talk, operation)).details["version"] or 0
    return await talk.send_list(version, talk.station.charger.tags.all(), send)


async def _update_firmware(talk: Conversation, update: op.UpdateFirmware) -> Answer:
    at = to_text(update.retrieve_at) if update.retrieve_at else talk.now_text()
    firmware = {"location": update.url, "retrieveDateTime": at}
    return await talk.status_of("UpdateFirmware", requestId=request_id(), firmware=firmware)


async def _diagnostics(talk: Conversation, get: op.GetDiagnostics) -> Answer:
    log = {"remoteLocation": get.url}
    reply = await talk.ask("GetLog", requestId=request_id(), logType="DiagnosticsLog", log=log)
    return answered(reply, file_name=reply.text("filename"))


async def _remote_start(talk: Conversation, start: op.RemoteStart) -> Answer:
    # A station compares a token with that of its reservation by type too.
    is_reserved = talk.station.charger.reception.reservations.are_for(start.id_tag)
    return await talk.status_of(
        "RequestStartTransaction",
        evseId=start.connector,
        remoteStartId=request_id(),
        idToken={"idToken": start.id_tag, "type": CARD if is_reserved else "Central"},
        groupIdToken=_group(talk.parent_of(start.id_tag)),
    )


async def _reserve(talk: Conversation, reserve: op.Reserve) -> Answer:
    return await talk.reserve(
        reserve,
        lambda reservation_id, expiry: talk.status_of(
            "ReserveNow",
            id=reservation_id,
            evseId=reserve.connector,
            expiryDateTime=expiry,
            idToken={"idToken": reserve.id_tag, "type": CARD},
            groupIdToken=_group(talk.parent_of(reserve.id_tag)),
        ),
    )


PERFORMERS: dict[type[op.Operation], Performer] = {
    op.RemoteStart: _remote_start,
    op.RemoteStop: lambda talk, stop: talk.status_of(
        "RequestStopTransaction", transactionId=talk.transaction_id(stop.connector)
    ),
    op.Reset: lambda talk, reset: talk.status_of("Reset", type="Immediate" if reset.hard else "OnIdle"),
    op.Unlock: _unlock,
    op.SetAvailability: lambda talk, change: talk.status_of(
        "ChangeAvailability",
        evse=change.connector and {"id": change.connector},
        operationalStatus="Operative" if change.available else "Inoperative",
    ),
    op.GetConfiguration: _get_configuration,
    op.ChangeConfiguration: _change_configuration,
    op.Trigger: _trigger,
    op.GetCompositeSchedule: _composite_schedule,
    op.SendLocalList: _send_list,
    op.GetLocalListVersion: _list_version,
    op.UpdateFirmware: _update_firmware,
    op.GetDiagnostics: _diagnostics,
    op.ClearCache: lambda talk, _: talk.status_of("ClearCache"),
    op.DataTransfer: lambda talk, transfer: transfer_data(talk, transfer, transfer.data),
    op.Reserve: _reserve,
    op.CancelReservation: cancel_reservation,
    op.GetChargingProfiles: get_charging_profiles,
    op.RenewCertificate: lambda talk, _: talk.trigger_renewal(
        "TriggerMessage", "SignChargingStationCertificate"
    ),
    op.InstallCertificate: lambda talk, signed: talk.status_of(
        "CertificateSigned", certificateChain=signed.chain, certificateType="ChargingStationCertificate"
    ),
}
