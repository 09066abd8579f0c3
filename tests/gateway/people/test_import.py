"""People and cards from the files that operators have."""

import io

import openpyxl
import pytest

from tests.gateway.people.test_admission import put_person
from tests.harness import live_gateway
from tests.sites import make_site

STEVE = """ocpp_tag_pk,id_tag,parent_id_tag,expiry_date,max_active_transaction_count,note
7,AA01,NULL,NULL,1,Flat 1
8,AA02,NULL,NULL,0,stolen
9,AA03,NULL,NULL,-1,NULL
"""


def workbook(*rows):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    book.save(file)
    return file.getvalue()


async def listed(live, *keys):
    return [tuple(person[key] for key in keys) for person in (await live.get("people"))["people"]]


async def test_people_are_found_under_the_usual_titles_and_imported_only_once(tmp_path):
    files = [
        "Tenant,Card number,Price per kWh\nAnna Müller,04:A1,0.335\nanna müller,04A2,\nBen,1234,\n".encode(),
        "Liste\nMieter;Kartennummer (hex);Preis/kWh\nAnna Müller;04a1, 04A2;0,335\nBen;1234;\n".encode(
            "cp1252"
        ),
        workbook(["First name", "Last name", "RFID card"], ["Anna", "Müller", "04A1"], ["Ben", None, 1234]),
    ]
    async with live_gateway(make_site(), tmp_path) as live:
        for file in files:
            answer = await live.api.post("/api/v1/people/import", content=file)
            assert answer.json().get("people") == 2, answer.text
            assert await listed(live, "name", "tags", "price_per_kwh") == [
                ("Anna Müller", ["04:A1", "04A2"], 0.335),
                ("Ben", ["1234"], None),
            ]


async def test_groups_chargers_and_budgets_come_along_and_a_lost_card_stays_blocked(tmp_path):
    file = "Person id,Name,Card,Group,E-Mail,Language,Own charger,Budget kWh,Blocked\n"
    file += "f1,Anna,AA01,Staff,a@example.org,Deutsch,CP1,80,\n"
    async with live_gateway(make_site(), tmp_path) as live:
        await put_person(live, "ben", tags=["AA01"], own_chargers=["CP1"])
        await live.api.put("/api/v1/tags/AA01", json={"blocked": True})
        await live.api.post("/api/v1/people/import", content=file)
        [group] = (await live.get("groups"))["groups"]
        assert await listed(live, "id", "tags", "group", "language", "own_chargers", "budget_kwh") == [
            ("f1", ["AA01"], group["id"], "de", ["CP1"], 80),
            ("ben", [], None, None, [], None),
        ]
        assert live.gateway.tags.get("AA01").blocked


@pytest.mark.parametrize("route", ["tags", "people"])
async def test_cards_that_steve_has_blocked_stay_blocked(tmp_path, route):
    async with live_gateway(make_site(), tmp_path) as live:
        await live.api.post(f"/api/v1/{route}/import", content=STEVE)
        assert [tag["blocked"] for tag in (await live.get("tags"))["tags"]] == [False, True, False]
        assert await listed(live, "name") == []


async def test_a_doubtful_file_changes_nothing(tmp_path):
    async with live_gateway(make_site(), tmp_path) as live:
        for file, words in [
            ("Name,Card\nAnna,04:A1\nBen,04a1\n", "line 3: this card is also listed"),
            ("Name,Mail\nAnna,a@example.org\nAnna,b@example.org\n", "Person id"),
            ("Name;Card\nAnna;1,23E+15\n", "spreadsheet has rounded"),
            ("Name,Price\nAnna,33 ct\n", "line 2: price_per_kwh"),
            ("Name,Own charger\nAnna,CP9\n", "no charger"),
            ("Colour\nred\n", "no column"),
            (b"PK\x03\x04broken", "not a readable XLSX"),
        ]:
            answer = await live.api.post("/api/v1/people/import", content=file)
            assert answer.status_code == 422 and words in answer.text, file
        assert await listed(live, "name") == (await live.get("tags"))["tags"] == []
