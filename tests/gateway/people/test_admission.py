"""Whose card may charge where, and whose a session is, over both versions of OCPP."""

import asyncio
import sqlite3
from contextlib import closing
from datetime import timedelta

import pytest

from gateway.store.database import Database
from gateway.store.seen_tags import MOST_KEPT
from tests.drivers.ocpp.test_starting import LIST, plug_in, starts, with_tag
from tests.harness import live_gateway, one_charger
from tests.logins import with_key
from tests.sites import make_site

both_versions = pytest.mark.parametrize("protocol", ["ocpp1.6", "ocpp2.0.1"])


async def put_person(live, person_id, **values):
    answer = await live.api.put(f"/api/v1/people/{person_id}", json={"name": person_id.title()} | values)
    assert answer.status_code == 200, answer.text
    return answer.json()


async def show(charger, id_tag):
    reply = await charger.call("Authorize", with_tag(charger, id_tag))
    return (reply.get("idTagInfo") or reply["idTokenInfo"])["status"]


async def charge(charger, id_tag, stop_wh=6000, **more):
    transaction = await charger.start(**with_tag(charger, id_tag), **more)
    await asyncio.sleep(600)
    await charger.stop(transaction, stop_wh)
    await asyncio.sleep(5)


async def people_of_sessions(live):
    query = "SELECT person_id FROM sessions ORDER BY id"
    return await live.gateway.database.read(lambda db: [row[0] for row in db.execute(query)])


@both_versions
async def test_a_refused_card_is_seen_and_charges_once_it_is_someones(tmp_path, protocol):
    async with one_charger(tmp_path, protocol, site=LIST) as (live, charger):
        await plug_in(charger)
        assert await show(charger, "04a1b2c7") != "Accepted"
        [seen] = (await live.get("seen-tags"))["tags"]
        assert (seen["id_tag"], seen["charger"], seen["verdict"]) == ("04a1b2c7", "CP1", "Invalid")
        assert "Card 04a1b2c7 was refused at" in (await live.api.get("/")).text
        async with with_key(live, "viewer") as viewer:
            assert "04a1b2c7" not in (await viewer.get("/")).text
        anna = await put_person(live, "anna", tags=["04:A1:B2:C7"], price_per_kwh=0.335, energy_kwh=12)
        assert (anna["tags"], anna["price_per_kwh"]) == (["04:A1:B2:C7"], 0.335)
        await charger.start(**with_tag(charger, "04a1b2c7"))
        assert await people_of_sessions(live) == ["anna"]
        assert (await live.connector())["need"]["energy_kwh"] == 12
    async with live_gateway(make_site(**LIST), tmp_path) as live:
        assert [seen["verdict"] for seen in (await live.get("seen-tags"))["tags"]] == ["Accepted"]
        assert await live.get("people/anna") == anna


@both_versions
async def test_a_card_passed_on_leaves_earlier_sessions_alone_even_if_they_come_late(tmp_path, protocol):
    async with one_charger(tmp_path, protocol, site=LIST) as (live, charger):
        await put_person(live, "anna", tags=["CARD"])
        await charge(charger, "CARD")
        while_annas = live.gateway.clock.utc_now() + timedelta(minutes=1)
        await asyncio.sleep(1200)
        await put_person(live, "ben", tags=["card"])
        assert (await live.get("people/anna"))["tags"] == []
        await charge(charger, "CARD", timestamp=while_annas.isoformat())
        await charge(charger, "CARD")
        assert await people_of_sessions(live) == ["anna", "anna", "ben"]
        await put_person(live, "ben", tags=[])
        assert await show(charger, "CARD") != "Accepted"


@both_versions
async def test_a_used_budget_refuses_until_the_next_month(tmp_path, protocol):
    site = make_site(**LIST, timezone="Europe/Berlin")
    refused = {"ocpp1.6": "Blocked", "ocpp2.0.1": "NoCredit"}[protocol]
    async with one_charger(tmp_path, protocol, site=LIST) as (live, charger):
        await put_person(live, "anna", tags=["CARD"], budget_kwh=1)
        assert await show(charger, "CARD") == "Accepted"
        await charge(charger, "CARD", stop_wh=6500)
        await charger.status("Available"), await plug_in(charger)
        assert await show(charger, "CARD") == refused
        assert "budget is used up" in (await live.connector())["reason_text"]
    async with live_gateway(site, tmp_path) as live:
        reception, budgets = live.gateway.chargers["CP1"].reception, live.gateway.budgets
        assert reception.verdict("CARD") == "NoCredit"
        next_month = (budgets.month_start() + timedelta(days=32)).replace(day=1)
        live.gateway.clock.utc_now = lambda: next_month - timedelta(seconds=1)
        assert reception.verdict("CARD") == "NoCredit"
        live.gateway.clock.utc_now = lambda: next_month
        assert reception.verdict("CARD") == "Accepted"


@both_versions
async def test_a_person_may_use_only_their_chargers_also_by_the_local_list(tmp_path, protocol):
    refused = {"ocpp1.6": "Invalid", "ocpp2.0.1": "NotAtThisLocation"}[protocol]
    async with (
        live_gateway(make_site(chargers=[{}, {}]), tmp_path) as live,
        live.wallboxes({"CP1": protocol.removeprefix("ocpp")}),
    ):
        await put_person(live, "anna", tags=["CARD"], chargers=["CP2"])
        await asyncio.sleep(10)
        for charger_id, verdict in {"CP1": "NotAtThisLocation", "CP2": "Accepted"}.items():
            assert live.gateway.chargers[charger_id].reception.verdict("CARD") == verdict
        await live.command("send-local-list")
        assert refused in (await live.api.get("/api/v1/chargers/CP1/log")).text


@both_versions
async def test_an_own_charger_starts_for_its_owner_while_the_budget_lasts(tmp_path, protocol):
    async with one_charger(tmp_path, protocol, site=LIST, entry={"auto_start": True}) as (live, charger):
        await put_person(live, "anna", own_chargers=["CP1"])
        await put_person(live, "ben", tags=["CARD"])
        await charge(charger, "AUTOSTART"), await charge(charger, "CARD"), await charge(charger, "STRANGER")
        assert await people_of_sessions(live) == ["anna", "ben", None]
        assert "AUTOSTART" not in str(await live.get("seen-tags"))
        await put_person(live, "ben", own_chargers=["CP1"], budget_kwh=0)
        assert (await live.get("people/anna"))["own_chargers"] == []
        await charger.status("Available"), await plug_in(charger)
        assert ((await live.connector())["reason"], starts(charger)) == ("card-refused", 0)


async def test_a_card_that_follows_the_start_brings_its_own_person_and_price(tmp_path):
    async with one_charger(tmp_path, "ocpp2.0.1") as (live, charger):
        await put_person(live, "anna", own_chargers=["CP1"], price_per_kwh=0.1)
        await put_person(live, "ben", tags=["CARD"], price_per_kwh=0.5)
        transaction = await charger.start(**with_tag(charger, ""))
        assert await people_of_sessions(live) == ["anna"]
        update = {"eventType": "Updated", "triggerReason": "Authorized", "seqNo": 1}
        update |= {
            "timestamp": live.clock.utc_now().isoformat(),
            "transactionInfo": {"transactionId": transaction},
        }
        await charger.call("TransactionEvent", update | with_tag(charger, "CARD"))
        await charger.stop(transaction, 7000)
        [statement] = (await live.get(f"statements/{live.gateway.statements.running_month}"))["people"]
        assert (statement["id"], statement["amount"]) == ("ben", 1.0)


async def test_two_spellings_are_one_card_unless_an_older_list_has_both(tmp_path):
    Database(tmp_path / "ampgate.db").close()
    with closing(sqlite3.connect(tmp_path / "ampgate.db")) as db, db:
        rows = [("04:A1:B2:C7", 0), ("04a1b2c7", 1), ("AA:BB", 0), ("1-23", 0)]
        db.executemany("INSERT INTO tags (id_tag, blocked, priority) VALUES (?, ?, 0)", rows)
    async with one_charger(tmp_path, site=LIST) as (live, charger):
        await put_person(live, "anna", tags=["04:a1:b2:c7", "aabb"])
        await live.api.put("/api/v1/tags/aa-bb", json={"blocked": True})
        verdicts = [
            await show(charger, card) for card in ("04:A1:B2:C7", "04A1B2C7", "04-A1-B2-C7", "AA:BB", "12-3")
        ]
        assert verdicts == ["Accepted", "Blocked", "Blocked", "Blocked", "Invalid"]
        assert (await live.get("people/anna"))["tags"] == ["04:A1:B2:C7", "aa-bb"]
        await put_person(live, "anna", tags=[])
        assert {tag["id_tag"] for tag in (await live.get("tags"))["tags"]} == {"04a1b2c7", "aa-bb", "1-23"}


async def test_the_seen_cards_are_bounded(tmp_path):
    async with live_gateway(make_site(), tmp_path) as live:
        for number in range(MOST_KEPT + 50):
            live.gateway.chargers["CP1"].reception.authorize(f"CARD{number}")
        assert len((await live.get("seen-tags"))["tags"]) == MOST_KEPT
    with closing(sqlite3.connect(tmp_path / "ampgate.db")) as db:
        assert db.execute("SELECT count(*) FROM seen_tags").fetchone() == (MOST_KEPT,)


async def test_a_bad_person_is_refused_with_the_cause(tmp_path):
    async with live_gateway(make_site(), tmp_path) as live:
        for values, words in [
            ({"name": " "}, "name"),
            ({"name": "a\x00"}, "name"),
            ({"group": "staff"}, "no group staff"),
            ({"chargers": ["CP9"]}, "no charger CP9"),
            ({"price_per_kwh": 1, "margin_per_kwh": 1}, "either"),
            ({"price_per_kwh": "NaN"}, "price_per_kwh"),
            ({"email": "a@example.org\nBcc: b@example.org"}, "email"),
        ]:
            answer = await live.api.put("/api/v1/people/anna", json={"name": "Anna"} | values)
            assert answer.status_code == 422 and words in answer.text
        assert await live.get("people") == {"people": []}
        await live.api.put("/api/v1/groups/staff", json={"name": "Staff", "margin_per_kwh": 0.02})
        await put_person(live, "anna", group="staff")
        assert (await live.api.delete("/api/v1/groups/staff")).status_code == 422
