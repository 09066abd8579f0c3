"""The personal link, and the export, removal and expiry of personal data."""

import asyncio
import html
import io
from datetime import timedelta

import pypdf

from tests.drivers.ocpp.test_starting import with_tag
from tests.gateway.people.test_admission import charge, people_of_sessions, put_person
from tests.gateway.site.editing.edited_site import edited_site
from tests.harness import one_charger
from tests.logins import stranger
from tests.sites import site_text

HOSTILE = '=HYPERLINK("x")<script>alert(1)</script>\nZweig'
ANNAS_CARD, BENS_CARD = "04A1B2C7D9E0F1", "0BB0BB0BB0BB0B"


async def two_tenants(live, charger):
    """Returns the month in which both have charged."""
    await charge(charger, ANNAS_CARD)  # before it is anyone's
    await put_person(
        live, "zweig", name=HOSTILE, tags=[ANNAS_CARD], price_per_kwh=0.5, email="zweig@example.org"
    )
    await put_person(live, "benno", tags=[BENS_CARD], price_per_kwh=0.3)
    await charge(charger, ANNAS_CARD.lower(), 7000)
    await charge(charger, BENS_CARD, 9300)
    return live.gateway.statements.running_month


def skip_days(live, days):
    now = live.gateway.clock.utc_now
    live.gateway.clock.utc_now = lambda: now() + timedelta(days)


async def figures(live, month):
    found = await live.get(f"statements/{month}")
    return found["totals"], found["unassigned_kwh"], sorted(person["amount"] for person in found["people"])


def everything_stored(folder):
    return b"".join(path.read_bytes() for path in folder.glob("ampgate.db*")).lower()


async def test_a_link_shows_its_own_person_as_text_and_nothing_of_another(tmp_path):
    async with one_charger(tmp_path) as (live, charger), stranger(live) as visitor:
        month = await two_tenants(live, charger)
        await charger.start(**with_tag(charger, BENS_CARD))
        link = (await live.get("people/zweig/link"))["path"]
        statement = f"{link}/statements/{month}"
        texts = [(await visitor.get(path)).text for path in (link, statement, f"{statement}.csv")]
        pdf = pypdf.PdfReader(io.BytesIO((await visitor.get(f"{statement}.pdf")).content))
        for text in [*texts, pdf.pages[0].extract_text()]:
            assert "Zweig" in text and not any(
                other in text.lower() for other in ("benno", "0bb0", "4.3\xa0")
            )
        assert "You are not charging" in texts[0] and statement in texts[0]
        bens_link = (await live.get("people/benno/link"))["path"]
        assert "You are not charging" not in (await visitor.get(bens_link)).text

        for path in (link, statement, "/people", "/people/zweig", "/tags", f"/seen-card?number={ANNAS_CARD}"):
            text = (await live.api.get(path)).text
            assert "<script>alert" not in text and "<script>alert(1)" in html.unescape(text), path

        assert (await visitor.put(f"{bens_link}/need", json={"energy_kwh": 7})).status_code == 204
        assert (await live.connector())["need"]["energy_kwh"] == 7
        assert [person["energy_kwh"] for person in (await live.get("people"))["people"]] == [None, 7]
        assert (await visitor.put(f"{link}/need", json={"budget_kwh": 999})).status_code == 422

        renewed = (await live.api.post("/api/v1/people/zweig/link")).json()["path"]
        answers = [await visitor.get(path) for path in (link, statement, f"{statement}.pdf", renewed)]
        assert [answer.status_code for answer in answers] == [404, 404, 404, 200]


async def test_the_export_holds_one_persons_data(tmp_path):
    async with one_charger(tmp_path) as (live, charger):
        month = await two_tenants(live, charger)
        skip_days(live, 40)
        await live.get(f"statements/{month}")
        export = await live.get("people/zweig/export")
        assert (export["person"]["name"], len(export["sessions"])) == (HOSTILE, 1)
        assert [statement["month"] for statement in export["statements"]] == [str(month)]
        assert export["cards"] and export["seen_cards"] and export["actions"]
        assert "benno" not in str(export).lower() and BENS_CARD not in str(export)


async def test_a_removed_person_leaves_the_totals_and_no_trace_in_the_file(tmp_path):
    async with one_charger(tmp_path) as (live, charger):
        first = await two_tenants(live, charger)
        await live.api.put(f"/api/v1/tags/{ANNAS_CARD}", json={"name": "Zweig's key ring"})
        skip_days(live, 40)
        await live.get(f"statements/{first}")
        transaction = await charger.start(**with_tag(charger, ANNAS_CARD))
        assert "is charging" in (await live.api.delete("/api/v1/people/zweig")).text
        await charger.stop(transaction, 5500)
        months = first, live.gateway.statements.running_month
        before = [await figures(live, month) for month in months]
        assert before[0][2] == [1.0, 1.29]
        assert (await live.api.delete("/api/v1/people/zweig")).status_code == 204
        assert [await figures(live, month) for month in months] == before
        for path in ("/people", "/sessions", "/activity", f"/statements?month={first}", "/api/v1/seen-tags"):
            answer = await live.api.get(path)
            assert answer.is_success and "zweig" not in answer.text.lower() and ANNAS_CARD not in answer.text
    stored = everything_stored(tmp_path)
    assert b"zweig" not in stored and ANNAS_CARD.lower().encode() not in stored
    assert BENS_CARD.lower().encode() in stored


async def test_old_sessions_lose_their_names_and_cards_but_not_their_amounts(tmp_path):
    async with edited_site(tmp_path, site_text()) as live, live.charger() as charger:
        assert "keep_names_days" in (await live.api.get("/settings/storage")).text
        (await live.edit("PATCH", "storage", {"keep_names_days": 90})).raise_for_status()
        month = await two_tenants(live, charger)
        skip_days(live, 89)
        before = await figures(live, month)
        await asyncio.sleep(130)
        assert await people_of_sessions(live) == [None, "zweig", "benno"]
        skip_days(live, 35)
        await asyncio.sleep(130)
        assert await people_of_sessions(live) == [None, None, None]
        assert await figures(live, month) == before
        for path in ("sessions", f"statements/{month}", "seen-tags", "actions"):
            text = str(await live.get(path)).lower()
            assert not any(word in text for word in ("zweig", "benno", ANNAS_CARD.lower())), path
        assert len((await live.get("people"))["people"]) == 2
