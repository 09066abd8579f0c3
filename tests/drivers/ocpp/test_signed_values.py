"""Signed readings are stored byte for byte with their session, once each, however they arrive."""

import asyncio
import json
import sqlite3
from contextlib import closing

import pytest

from gateway.store import signed
from tests.harness import live_gateway, one_charger
from tests.raw_charger import energy
from tests.signing import SigningMeter, charge, envelope, exported, group, in_base64, value_16
from tests.sites import make_site

V16, V201 = "ocpp1.6", "ocpp2.0.1"
METER = SigningMeter()
BEGIN, END = METER.pair()


async def stored(live, session=1):
    return [record for record, _ in exported(await live.api.get(f"/api/v1/sessions/{session}/signed.xml"))]


async def test_every_form_of_16_gives_the_same_bytes_and_leaves_the_ledger_alone(tmp_path):
    forms = [
        lambda record: {"value": record, "format": "SignedData"},
        lambda record: {"value": record},
        lambda record: {"value": record.encode().hex().upper(), "format": "SignedData"},
        lambda record: {"value": record.encode().hex(), "format": "signeddata"},
        lambda record: {"value": in_base64(record), "format": "SignedData"},
        lambda record: value_16(record, METER.key),
        lambda record: {"value": json.dumps(envelope(record.encode().hex())), "format": "SignedData"},
    ]
    async with one_charger(tmp_path) as (live, charger):
        for form in forms:
            await asyncio.sleep(5)
            transaction = await charger.start()
            await charger.report(transaction, [form(BEGIN) | {"context": "Transaction.Begin"}])
            await asyncio.sleep(10)
            stop = {"timestamp": charger.now(), "transactionData": group(charger, [form(BEGIN), form(END)])}
            for _ in range(2):
                await charger.stop(transaction, 5050, **stop)
            assert await stored(live, transaction) == [BEGIN, END]
        assert [(s["energy_wh"], s["meter_jumped"]) for s in await live.sessions()] == [(50, False)] * len(
            forms
        )


async def test_201_keeps_those_of_repeated_offline_and_overtaken_events(tmp_path):
    middle = METER.record(2, ("C", "5.020"))

    def value(register_wh, record, key=None):
        return [energy(register_wh, signedMeterValue=envelope(record, key))]

    async with one_charger(tmp_path, V201) as (live, charger):
        await charger.event("Started", "a", value(5000, BEGIN, METER.key), evse={"id": 1}, seqNo=0)
        await asyncio.sleep(5)
        earlier = charger.now()
        await asyncio.sleep(5)
        for _ in range(2):
            await charger.event("Ended", "a", value(5050, END), seqNo=2)
            await charger.event("Updated", "a", value(5020, middle), seqNo=1, offline=True, timestamp=earlier)
        assert exported(await live.api.get("/api/v1/sessions/1/signed.xml")) == [
            (record, METER.key) for record in (BEGIN, middle, END)
        ]
        assert [s["energy_wh"] for s in await live.sessions()] == [50]


@pytest.mark.parametrize("protocol", [V16, V201])
async def test_those_that_name_no_transaction_find_their_session_by_time(tmp_path, protocol):
    async def send(record, at=None):
        if protocol == V16:
            values = {"connectorId": 1, "meterValue": group(charger, [value_16(record)], at)}
        else:
            signed_value = energy(5000, signedMeterValue=envelope(record))
            values = {"evseId": 1, "meterValue": group(charger, [signed_value], at)}
        await charger.call("MeterValues", values)

    idle = METER.record(9, ("C", "4.000"))
    async with one_charger(tmp_path, protocol) as (live, charger):
        await send(idle)
        await send(BEGIN)
        await asyncio.sleep(2)
        first = await charger.start()
        await asyncio.sleep(10)
        await charger.stop(first, 5050)
        ended = charger.now()
        await charger.start(register_wh=5050)
        await asyncio.sleep(5)
        await send(END, ended)
        assert await stored(live) == [BEGIN, END]
        assert (await live.api.get("/api/v1/sessions/2/signed")).status_code == 404
        month = exported(await live.api.get(f"/api/v1/signed-readings/{ended[:7]}.xml"))
        assert [record for record, _ in month] == [BEGIN, END, idle]


async def test_a_stop_is_not_acknowledged_until_its_records_are_on_disk(tmp_path):
    def alter(statement):
        with closing(sqlite3.connect(tmp_path / "ampgate.db")) as other:
            other.execute(statement)

    async with one_charger(tmp_path) as (live, charger):
        transaction = await charger.start()
        stop = {"transactionId": transaction, "meterStop": 5050, "timestamp": charger.now()}
        stop["transactionData"] = group(charger, [value_16(BEGIN), value_16(END)])
        alter("CREATE TRIGGER full BEFORE INSERT ON signed_readings BEGIN SELECT RAISE(ABORT, 'full'); END")
        reply = await charger.reply_to("StopTransaction", stop)
        assert reply is None or reply[0] == 4
    alter("DROP TRIGGER full")
    async with one_charger(tmp_path) as (live, charger):
        await charger.call("StopTransaction", stop)
    async with live_gateway(make_site(16, 1), tmp_path) as live:
        assert (await stored(live), len(await live.sessions())) == ([BEGIN, END], 1)


async def test_size_and_number_are_bounded_and_the_end_still_finds_room(tmp_path, monkeypatch):
    monkeypatch.setattr(signed, "MOST_OF_A_SESSION", 3)
    monkeypatch.setattr(signed, "MOST_WITHOUT_SESSION", 2)
    flood = [METER.record(number, ("C", "5.010")) for number in range(2, 8)]
    async with one_charger(tmp_path) as (live, charger):
        await charge(charger, [BEGIN, "OCMF|" + "x" * 40_000, *flood, END])
        assert await stored(live) == [BEGIN, *flood[:2], END]
        repairs = (await live.get("chargers/CP1"))["repairs"]
        assert (repairs["signed-value-too-large"], repairs["too-many-signed-values"]) == (1, 4)
        await asyncio.sleep(5)
        idle = group(charger, [value_16(record) for record in flood])
        await charger.call("MeterValues", {"connectorId": 1, "meterValue": idle})
        month = exported(await live.api.get(f"/api/v1/signed-readings/{charger.now()[:7]}.xml"))
        assert [record for record, _ in month[4:]] == flood[-2:]


async def test_other_formats_are_stored_untouched_and_not_checked(tmp_path):
    alfen, edl = "AP;0;3;ALCV3ABB;BJKGK===;<b>", envelope("\x01\x02 binary", "AB" * 48, "EDL")
    values = [{"value": text, "format": "SignedData"} for text in (alfen, "1234", json.dumps(edl), "a\x00b")]
    async with one_charger(tmp_path) as (live, charger):
        await charger.stop(await charger.start(), 5000, transactionData=group(charger, values))
        view = await live.get("sessions/1/signed")
        assert (view["verdict"], [r["format"] for r in view["records"]]) == (
            "not-checked",
            [None, None, "EDL", None],
        )
        assert exported(await live.api.get("/api/v1/sessions/1/signed.xml")) == [
            (alfen, None),
            ("1234", None),
            (edl["signedMeterData"], "AB" * 48),
            (in_base64("a\x00b"), None),
        ]
        page = (await live.api.get("/sessions/1/signed")).text
        assert "Not checked" in page and "===;&lt;b&gt;" in page


async def test_the_set_up_leaves_the_settings_for_signing_alone(tmp_path):
    keys = (
        "StopTxnSampledData",
        "StopTxnAlignedData",
        "StopTransactionSignatureFormat",
        "MeterValuesSampledData",
    )
    answers = {"GetConfiguration": {"configurationKey": [{"key": key, "value": "SoC"} for key in keys]}}
    async with one_charger(tmp_path, answers=answers) as (_, charger):
        await asyncio.sleep(5)
        written = {call["key"]: call["value"] for call in charger.received("ChangeConfiguration")}
        assert written.keys() == {"MeterValuesSampledData", "MeterValueSampleInterval"}
        assert "Energy.Active.Import.Register" in written["MeterValuesSampledData"]
