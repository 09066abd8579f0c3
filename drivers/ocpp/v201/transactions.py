"""The TransactionEvent of OCPP 2.0.1, which carries starts, stops, states and readings alike."""

from drivers.ocpp.dialect import MalformedCall
from drivers.ocpp.readings.samples import MeterValues
from drivers.ocpp.station import Station
from drivers.ocpp.transport.fields import Fields
from drivers.ocpp.transport.frames import Json
from drivers.ocpp.v201.commands import token_info
from drivers.ocpp.v201.status import plug_in
from gateway.errors import StoreError
from gateway.ports.reports import CHARGING_STATUSES, Start, Status, Stop
from gateway.values.session import END_INFERRED, UNPLACED, Session
from gateway.values.tag import Verdict

CHARGING_STATES = {
    "charging": Status.CHARGING,
    "suspendedev": Status.SUSPENDED_EV,
    "suspendedevse": Status.SUSPENDED_EVSE,
    "evconnected": Status.PREPARING,
    "idle": Status.PREPARING,
}
MOST_REMEMBERED_TRANSACTIONS = 256
MAX_TRANSACTION_ID_LENGTH = 36


async def transaction_event(station: Station, fields: Fields) -> Json:
    info = fields.child("transactionInfo")
    transaction_id = info.text("transactionId")
    if transaction_id is None:
        raise MalformedCall("transactionInfo.transactionId is missing")
    moment = station.own_clock.read(fields.get("timestamp"), is_reading=_is_periodic(fields))
    event_type = (fields.text("eventType") or "").lower()
    has_ended = event_type == "ended"
    values = station.samples.read(fields.objects("meterValue"), as_history=has_ended)
    is_offline = fields.flag("offline")
    token = fields.child("idToken")
    id_tag = token.text("idToken")
    number = max(fields.child("evse").integer("id") or 0, 0) or station.only_connector or UNPLACED
    verdict = None
    if (
        id_tag and not has_ended
    ):  # a station that asks for no tag sends an empty one, and a stop is never refused
        verdict = (
            station.charger.reception.verdict(id_tag)
            if is_offline
            else station.charger.reception.verdict_on_start(id_tag, number)
        )
        station.charger.reception.see_card(id_tag, verdict)
    start = Start(
        number,
        moment.at,
        transaction_id,
        transaction_id,
        id_tag,
        values.first_wh,
        verdict,
        is_offline,
        is_unseen=event_type != "started",
    )
    try:
        session = await _session(station, start, has_started=event_type == "started")
    except StoreError:
        if not is_offline:
            _control_unsaved(station, start, fields, values, has_ended=has_ended)
        raise
    if (plug := plug_in(fields.child("evse"))) and station.charger.ledger.running(transaction_id):
        station.charger.plugs.use(session.connector, plug)
    if has_ended:
        ledger, is_live = station.charger.ledger, moment.is_live and not is_offline
        was_running = ledger.running(transaction_id) is not None
        reason = info.text("stoppedReason")
        await ledger.stop(Stop(transaction_id, moment.at, is_live, values.last_wh, reason, values.start_wh))
        if was_running:
            _report_end(station, session.connector)
    elif _advances(station, transaction_id, fields.integer("seqNo")):
        await _take_late_first_reading(station, session, values.start_wh, fields)
        if is_offline:
            await station.record_history(session.connector, transaction_id, values.samples)
        else:
            _report_state(station, session, fields)
            await station.record(session.connector, transaction_id, values.samples)
    if values.signed:  # those of a repeated or overtaken event too
        await station.charger.signed.keep(session, values.signed)
    return _token_reply(station, session, id_tag, verdict) if token.raw else {}


def _token_reply(station: Station, session: Session, id_tag: str | None, verdict: Verdict | None) -> Json:
    is_its_own = (session.id_tag or "").casefold() == (id_tag or "").casefold()
    if session.verdict == Verdict.ACCEPTED and (is_its_own or verdict is Verdict.CHARGING_ELSEWHERE):
        verdict = Verdict.ACCEPTED  # what counts only for a start does not end a session
    return {"idTokenInfo": token_info(verdict or Verdict.ACCEPTED, station.charger.tags.get(id_tag))}


def _is_periodic(event: Fields) -> bool:
    return (event.text("triggerReason") or "").startswith("MeterValue")


async def _session(station: Station, start: Start, *, has_started: bool) -> Session:
    """Any event may be the first that we see, and the EVSE and the tag may each come in a later one."""
    ledger = station.charger.ledger
    assert start.transaction_id
    session = await ledger.find(start.transaction_id)
    if session and has_started:
        if ledger.is_reused(session, start):
            session = None
            station.sequence_numbers.pop(start.transaction_id, None)
        else:
            session = await ledger.take_overtaken_start(session, start)
    if session is None or (session.connector == UNPLACED and start.connector != UNPLACED):
        station.charger.connector(start.connector)
        session = await ledger.start(start)
        await station.charger.reception.welcome(session.connector)
    is_new_tag = start.verdict and (session.id_tag, session.verdict) != (start.id_tag, start.verdict)
    if is_new_tag and session.verdict != Verdict.ACCEPTED and session.ended is None:
        session = await ledger.take_tag(session, start.id_tag, start.verdict)
        await station.charger.reception.welcome(session.connector)
    return session


async def _take_late_first_reading(
    station: Station, session: Session, start_wh: float | None, fields: Fields
) -> None:
    """A transaction that begins at plug-in may read its register only once it is authorized."""
    is_periodic = _is_periodic(fields)  # some mark those as first too
    if start_wh is not None and session.meter_start_wh is None and not (session.start_unseen or is_periodic):
        await station.charger.ledger.take_first_reading(session, start_wh)


def _control_unsaved(
    station: Station, start: Start, fields: Fields, values: MeterValues, *, has_ended: bool
) -> None:
    """The disk takes nothing, so the event goes unacknowledged. Its car is managed all the same."""
    now_s = station.clock.now_s()
    for number, connector in station.charger.connectors.items():
        if number != start.connector and connector.unsaved_transaction_id != start.transaction_id:
            continue
        if has_ended:
            connector.end_visit(now_s)
            continue
        connector.begin_visit(now_s)
        if connector.unsaved_transaction_id != start.transaction_id:
            connector.unsaved_transaction_id = start.transaction_id
            connector.doubt_limit()
        if state := fields.child("transactionInfo").choice("chargingState", CHARGING_STATES):
            connector.status = state
        for sample in values.samples:
            connector.report_sample(sample, now_s)


def _advances(station: Station, transaction_id: str, sequence_number: int | None) -> bool:
    highest = station.sequence_numbers.pop(transaction_id, 0)
    station.sequence_numbers[transaction_id] = max(highest, sequence_number or 0)
    if len(station.sequence_numbers) > MOST_REMEMBERED_TRANSACTIONS:
        del station.sequence_numbers[next(iter(station.sequence_numbers))]
    if sequence_number is None or highest == 0 or sequence_number > highest:
        return True
    station.repairs["repeated-event"] += 1
    return False


def _report_state(station: Station, session: Session, fields: Fields) -> None:
    connector = station.charger.connectors.get(session.connector)
    if connector is None or session.end_reason not in (None, END_INFERRED):
        return
    if connector.running_session and connector.running_session.id != session.id:
        return
    connector.seems_free_since_s = None
    state = fields.child("transactionInfo").choice("chargingState", CHARGING_STATES)
    if state or connector.status in (None, Status.AVAILABLE, Status.FINISHING):
        station.charger.report_status(session.connector, state or Status.PREPARING)
    cable_max_a = fields.integer("cableMaxCurrent")
    if cable_max_a and cable_max_a > 0:
        connector.cable_max_a = cable_max_a


def _report_end(station: Station, number: int) -> None:
    """No status follows while the cable stays in, and `Available` may have come already."""
    connector = station.charger.connectors[number]
    if connector.seems_free_since_s is not None:
        station.charger.report_status(number, Status.AVAILABLE)
    elif connector.status in CHARGING_STATUSES or connector.status is Status.PREPARING:
        station.charger.report_status(number, Status.FINISHING)
