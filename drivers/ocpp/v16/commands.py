"""The operator's commands in OCPP 1.6."""

import json

from drivers.ocpp.commands import (
    Conversation,
    Performer,
    Unfinished,
    answered,
    at_most,
    cancel_reservation,
    schedule_details,
    shown_setting,
    transfer_data,
)
from drivers.ocpp.readings.charger_clock import to_text
from drivers.ocpp.transport.frames import Json
from gateway.language.text import Text
from gateway.ports import charger_commands as op
from gateway.ports.charger_commands import Answer, Delivery
from gateway.values.tag import Tag, Verdict

LONGEST_TAG, LONGEST_KEY, LONGEST_VALUE = 20, 50, 500
NEAREST_STATUS: dict[str, str] = {Verdict.NOT_HERE: Verdict.UNKNOWN, Verdict.BUDGET_USED: Verdict.BLOCKED}


def tag_info(verdict: str, tag: Tag | None) -> Json:
    return {
        "status": NEAREST_STATUS.get(verdict, verdict),
        **({"expiryDate": to_text(tag.expires)} if tag and tag.expires else {}),
        **({"parentIdTag": tag.parent} if tag and tag.parent else {}),
    }


async def _remote_start(talk: Conversation, start: op.RemoteStart) -> Answer:
    id_tag = at_most(start.id_tag, LONGEST_TAG, "a tag")
    return await talk.status_of("RemoteStartTransaction", connectorId=start.connector, idTag=id_tag)


async def _remote_stop(talk: Conversation, stop: op.RemoteStop) -> Answer:
    transaction_id = talk.transaction_id(stop.connector)
    if not (transaction_id.isascii() and transaction_id.isdecimal()):
        raise Unfinished(
            Delivery.IMPOSSIBLE, Text("The session began in another OCPP version. Reset the charger.")
        )
    return await talk.status_of("RemoteStopTransaction", transactionId=int(transaction_id))


async def _get_configuration(talk: Conversation, get: op.GetConfiguration) -> Answer:
    values = {}
    for keys in talk.in_parts([at_most(key, LONGEST_KEY, "a key") for key in get.keys]):
        reply = await talk.ask("GetConfiguration", key=keys or None)
        for entry in reply.children("configurationKey"):
            if key := entry.text("key"):
                values[key] = shown_setting(key, entry.text("value", max_length=2000))
    known = {key.lower() for key in values}
    return answered(reply, values=values, unknown=[key for key in get.keys if key.lower() not in known])


async def _change_configuration(talk: Conversation, change: op.ChangeConfiguration) -> Answer:
    key, value = at_most(change.key, LONGEST_KEY, "a key"), at_most(change.value, LONGEST_VALUE, "a value")
    return await talk.status_of("ChangeConfiguration", key=key, value=value)


async def _composite_schedule(talk: Conversation, get: op.GetCompositeSchedule) -> Answer:
    reply = await talk.ask(
        "GetCompositeSchedule", connectorId=get.connector, duration=get.duration_s, chargingRateUnit=get.unit
    )
    return answered(reply, **schedule_details(reply.child("chargingSchedule"), reply.text("scheduleStart")))


async def _list_version(talk: Conversation, _: op.Operation) -> Answer:
    reply = await talk.ask("GetLocalListVersion")
    return answered(reply, version=reply.integer("listVersion"))


async def _send_list(talk: Conversation, operation: op.SendLocalList) -> Answer:
    verdict_on = talk.station.charger.reception.verdict_while_offline

    async def send(version: int, kind: str, tags: list[Tag]) -> Answer:
        entries = [{"idTag": tag.id_tag, "idTagInfo": tag_info(verdict_on(tag), tag)} for tag in tags]
        return await talk.status_of(
            "SendLocalList", listVersion=version, updateType=kind, localAuthorizationList=entries or None
        )

    tags = [tag for tag in talk.station.charger.tags.all() if len(tag.id_tag) <= LONGEST_TAG]
    return await talk.send_list((await _list_version(talk, operation)).details["version"] or 0, tags, send)


async def _update_firmware(talk: Conversation, update: op.UpdateFirmware) -> Answer:
    at = to_text(update.retrieve_at) if update.retrieve_at else talk.now_text()
    return await talk.status_of("UpdateFirmware", location=update.url, retrieveDate=at)


async def _diagnostics(talk: Conversation, get: op.GetDiagnostics) -> Answer:
    reply = await talk.ask("GetDiagnostics", location=get.url)
    return answered(reply, file_name=reply.text("fileName"))


async def _reserve(talk: Conversation, reserve: op.Reserve) -> Answer:
    id_tag = at_most(reserve.id_tag, LONGEST_TAG, "a tag")
    return await talk.reserve(
        reserve,
        lambda reservation_id, expiry: talk.status_of(
            "ReserveNow",
            reservationId=reservation_id,
            connectorId=reserve.connector,
            expiryDate=expiry,
            idTag=id_tag,
            parentIdTag=talk.parent_of(id_tag),
        ),
    )


async def _transfer_data(talk: Conversation, transfer: op.DataTransfer) -> Answer:
    data = transfer.data
    return await transfer_data(talk, transfer, json.dumps(data) if isinstance(data, dict | list) else data)


async def _charging_profiles(talk: Conversation, _: op.Operation) -> Answer:
    raise Unfinished(Delivery.IMPOSSIBLE, Text("OCPP 1.6 cannot list profiles. Use composite-schedule."))


PERFORMERS: dict[type[op.Operation], Performer] = {
    op.RemoteStart: _remote_start,
    op.RemoteStop: _remote_stop,
    op.Reset: lambda talk, reset: talk.status_of("Reset", type="Hard" if reset.hard else "Soft"),
    op.Unlock: lambda talk, unlock: talk.status_of("UnlockConnector", connectorId=unlock.connector),
    op.SetAvailability: lambda talk, change: talk.status_of(
        "ChangeAvailability",
        connectorId=change.connector or 0,
        type="Operative" if change.available else "Inoperative",
    ),
    op.GetConfiguration: _get_configuration,
    op.ChangeConfiguration: _change_configuration,
    op.Trigger: lambda talk, trigger: talk.status_of(
        "TriggerMessage", requestedMessage=trigger.message, connectorId=trigger.connector
    ),
    op.GetCompositeSchedule: _composite_schedule,
    op.SendLocalList: _send_list,
    op.GetLocalListVersion: _list_version,
    op.UpdateFirmware: _update_firmware,
    op.GetDiagnostics: _diagnostics,
    op.ClearCache: lambda talk, _: talk.status_of("ClearCache"),
    op.DataTransfer: _transfer_data,
    op.Reserve: _reserve,
    op.CancelReservation: cancel_reservation,
    op.GetChargingProfiles: _charging_profiles,
    op.RenewCertificate: lambda talk, _: talk.trigger_renewal(
        "ExtendedTriggerMessage", "SignChargePointCertificate"
    ),
    op.InstallCertificate: lambda talk, signed: talk.status_of(
        "CertificateSigned", certificateChain=signed.chain
    ),
}
