import asyncio
import csv

import pytest

from tests.harness import live_gateway, one_charger
from tests.raw_charger import currents, energy, power
from tests.sites import make_site

V201 = "ocpp2.0.1"


async def test_56_an_event_is_held_until_its_evse_is_known_and_that_survives_a_restart(tmp_path):
    entry = {"connectors": 2}
    async with one_charger(tmp_path, V201, entry=entry) as (live, charger):
        await charger.event("Started", "t", [energy(100)], idToken={"idToken": "A", "type": "Central"})
        assert [s["connector"] for s in await live.sessions()] == [None]
        await charger.event("Updated", "t", [], "Charging", evse={"id": 2})
    async with one_charger(tmp_path, V201, entry=entry) as (live, charger):
        await charger.report("t", [*currents(6, 6, 6), energy(130)])
        assert (await live.connector(number=2))["current_a"] == [6, 6, 6]
        assert [(s["connector"], s["id_tag"], s["energy_wh"]) for s in await live.sessions()] == [
            (2, "A", 30)
        ]


async def test_57_only_events_that_advance_are_applied_and_offline_ones_are_history(tmp_path):
    async with one_charger(tmp_path, V201) as (live, charger):
        transaction = await charger.start()
        await charger.event("Updated", transaction, currents(6, 6, 6), seqNo=5)
        await charger.event("Updated", transaction, currents(1, 1, 1), seqNo=3)
        await charger.event("Updated", transaction, [*currents(2, 2, 2), energy(5020)], seqNo=9, offline=True)
        connector = await live.connector()
        assert (connector["current_a"], connector["session_energy_wh"]) == ([6, 6, 6], 20)


async def test_58_units_and_multipliers(tmp_path):
    async with one_charger(tmp_path, V201) as (live, charger):
        values = [
            power(42, unitOfMeasure={"unit": "kW", "multiplier": -1}),
            *currents(6, 6, 6, unitOfMeasure={}),
        ]
        await charger.report(await charger.start(), values)
        assert [(await live.connector())[key] for key in ("power_w", "current_a")] == [4200, [6, 6, 6]]


async def test_59_a_report_that_never_ends_still_counts(tmp_path):
    item = {
        "component": {"name": "EVSE", "evse": {"id": 1}},
        "variable": {"name": "Power"},
        "variableAttribute": [{"type": "MaxSet", "value": "1"}, {"value": "11000"}],
    }
    async with one_charger(tmp_path, V201) as (live, charger):
        assert charger.received("GetBaseReport")
        await charger.call("NotifyReport", {"requestId": 0, "seqNo": 0, "tbc": True, "reportData": [item]})
        assert (await live.get("chargers/CP1"))["device_model"] == {"EVSE@1.Power": "11000"}
        answer = (await live.command("get-configuration")).json()["details"]
        assert (answer["values"], answer["complete"]) == ({"EVSE@1.Power": "11000"}, False)


async def test_60_version_1_6_is_preferred_and_a_false_available_ends_no_session(tmp_path):
    async with live_gateway(make_site(), tmp_path) as live:
        async with live.charger(subprotocols=[V201, "ocpp1.6"]) as charger:
            assert charger.version == "1.6"
        async with live.charger(protocol=V201) as charger:
            transaction = await charger.start()
            await charger.status("Available")
            for _ in range(20):
                await asyncio.sleep(10)
                await charger.report(transaction, currents(6, 6, 6))
            assert (await live.connector())["status"] == "Charging"


async def test_a_first_reading_that_comes_only_with_the_end_is_counted(tmp_path):
    async with one_charger(tmp_path, V201) as (live, charger):
        await charger.event("Started", "t", [], "Charging", evse={"id": 1})
        await asyncio.sleep(600)
        await charger.report("t", [energy(6000)])
        await charger.event("Ended", "t", [energy(5000, context="Transaction.Begin"), energy(7000)])
        assert (await live.sessions())[0]["energy_wh"] == 2000


async def test_the_cars_need_counts_unless_the_driver_has_declared_one(tmp_path):
    needs = {"departureTime": "2026-01-05T12:00:00Z", "acChargingParameters": {"energyAmount": 15_000}}
    async with one_charger(tmp_path, V201) as (live, charger):
        await charger.report(await charger.start(), [energy(5500)])
        await charger.call("NotifyEVChargingNeeds", {"evseId": 1, "chargingNeeds": needs})
        told = {"departure": "2026-01-05T12:00:00Z", "energy_kwh": 15.5}
        assert (await live.connector())["need"] == {**told, "source": "car", "trip_kwh": None}
        await live.api.put("/api/v1/chargers/CP1/connectors/1/need", json={**told, "energy_kwh": 3})
        await charger.call("NotifyEVChargingNeeds", {"evseId": 1, "chargingNeeds": needs})
        assert (await live.connector())["need"]["energy_kwh"] == 3


async def test_a_limit_from_elsewhere_frees_current_for_others_while_it_lasts(tmp_path):
    schedule = {
        "id": 1,
        "chargingRateUnit": "W",
        "chargingSchedulePeriod": [{"startPeriod": 0, "limit": 5520}],
    }
    limit = {"evseId": 1, "chargingLimit": {"chargingLimitSource": "EMS"}, "chargingSchedule": [schedule]}
    async with (
        live_gateway(make_site(32), tmp_path) as live,
        live.charger(protocol=V201) as first,
        live.charger("CP2") as second,
    ):
        await first.start(), await second.start()
        await first.call("NotifyChargingLimit", limit)
        await asyncio.sleep(40)
        assert (first.limits()[-1], second.limits()[-1], (await live.connector())["reason"]) == (
            8,
            24,
            "station-limit",
        )
        await first.call("ClearedChargingLimit", {"chargingLimitSource": "EMS"})
        await asyncio.sleep(40)
        assert first.limits()[-1] == 16


async def test_57_a_late_start_adds_its_energy_and_a_reused_id_is_a_new_session(tmp_path):
    async with one_charger(tmp_path, V201) as (live, charger):
        await charger.event("Ended", "1", [energy(7000)])
        await charger.event("Started", "1", [energy(5000)], offline=True, timestamp="2026-01-05T07:00:00Z")
        await asyncio.sleep(60)
        await charger.event("Started", "1", [energy(7000)], "Charging")
        await charger.report("1", [energy(7010)])
        assert [s["energy_wh"] for s in await live.sessions()] == [10, 2000]


async def test_a_transaction_that_begins_at_plug_in_still_waits_for_its_start(tmp_path):
    site, token = {"authorization": {"mode": "list"}}, {"idToken": "GUEST", "type": "Central"}
    entry = {"auto_start": True, "auto_start_tag": "GUEST"}
    async with one_charger(tmp_path, V201, entry=entry, site=site) as (live, charger):
        await charger.event("Started", "t", [energy(100)], "EVConnected", evse={"id": 1})
        await asyncio.sleep(8)
        assert (await live.connector())["reason"] == "waiting-for-start"
        await charger.event("Updated", "t", [], "Charging", idToken=token)
        await charger.event("Updated", "t", [], "EVConnected")  # the driver has stopped it
        await asyncio.sleep(100)
        assert [call["idToken"] for call in charger.received("RequestStartTransaction")] == [token]


async def test_a_session_without_first_and_last_readings_is_flagged_everywhere(tmp_path):
    async with one_charger(tmp_path, V201) as (live, charger):
        await charger.event("Started", "t", [], "Charging")
        await charger.report("t", [energy(5050)])
        await charger.event("Ended", "t")
        assert (await live.sessions())[0]["unmeasured"] == ["start", "end"]
        lines = (await live.api.get("/api/v1/sessions.csv")).text.splitlines()
        assert [row["unmeasured"] for row in csv.DictReader(lines)] == ["start and end"]
        assert "Start and end not measured" in (await live.api.get("/sessions")).text


async def test_a_start_or_a_first_reading_that_comes_late_lifts_the_flag(tmp_path):
    async with one_charger(tmp_path, V201) as (live, charger):
        await charger.event("Updated", "t", [energy(5000)], "Charging")
        assert (await live.sessions())[0]["unmeasured"] == ["start"]
        await charger.event("Started", "t", [energy(5000)], offline=True, timestamp="2026-01-05T07:00:00Z")
        assert not live.gateway.chargers["CP1"].connectors[1].session.start_unseen
        await charger.stop("t", 5010)
        await charger.event("Started", "u", [], "EVConnected")
        first = [energy(5010, context="Transaction.Begin")]
        await charger.event("Updated", "u", first, "Charging", triggerReason="Authorized")
        await charger.stop("u", 5040)
        assert [(s["energy_wh"], s["unmeasured"]) for s in await live.sessions()] == [(30, []), (10, [])]


@pytest.mark.parametrize(
    ("answer", "expected"),
    [
        ({"ongoingIndicator": False, "messagesInQueue": False}, ("Inferred", [0, 0, 0])),
        ({"ongoingIndicator": False, "messagesInQueue": True}, (None, [16, 16, 16])),
        ({"ongoingIndicator": True, "messagesInQueue": False}, (None, [16, 16, 16])),
        ({"messagesInQueue": False}, (None, [16, 16, 16])),
        ("NotImplemented", (None, [16, 16, 16])),
    ],
)
async def test_after_a_reconnect_only_a_session_that_is_surely_lost_ends(tmp_path, answer, expected):
    async with one_charger(tmp_path, V201) as (live, first):
        transaction = await first.start()
        async with live.charger(protocol=V201, boot=False, answers={"GetTransactionStatus": answer}) as again:
            await asyncio.sleep(10)
            assert again.received("GetTransactionStatus") == [{"transactionId": transaction}]
            assert (
                (await live.sessions())[0]["end_reason"],
                (await live.connector())["booked_a"],
            ) == expected
