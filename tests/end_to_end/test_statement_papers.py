"""Statements as people get them: by route, page, command and mail."""

import asyncio
import json
import threading
import time
from contextlib import asynccontextmanager
from datetime import UTC, datetime

import pytest

from ampgate.virtual.demo import running_demo
from gateway.errors import InputError
from gateway.statements.month import Month
from gateway.statements.papers import printer
from simulators.virtual_time import VirtualClock
from tests import processes
from tests.gateway.site.editing.edited_site import edited_site
from tests.gateway.statements.test_papers import pdf_text
from tests.harness import live_gateway, until
from tests.receivers import SECRET, mail_server
from tests.sites import make_site, site_text

# Ten minutes before March ends in Berlin.
MONTH_END = datetime(2026, 3, 31, 21, 50, tzinfo=UTC)
AWKWARD = "=1+1 <i>Квартира</i>\r\nBcc: x@example.org"
PEOPLE = {
    "flat-1": {"name": AWKWARD, "email": "one@example.org", "language": "de"},
    "flat.2": {"name": "Flat 2", "email": "two@example.org"},
    "flat-3": {"name": "Flat 3"},
}
EVERYONE = ["me@example.org", "one@example.org", "two@example.org"]
FAILED = ("statement-mail-failed", "statement_mail")


@asynccontextmanager
async def garage(data_dir, now=MONTH_END, **keys):
    keys = {"name": "Garage", "timezone": "Europe/Berlin", "billing": {"price_per_kwh": 0.335}} | keys
    clock = VirtualClock(now)
    clock.start -= clock.utc_now() - now
    async with live_gateway(make_site(16, [{"name": "Bay 1"}], **keys), data_dir, clock) as live:
        yield live


async def charge_everyone(live):
    """10 kWh each, and as much for a card of nobody's."""
    for person, keys in PEOPLE.items():
        (await live.api.put(f"/api/v1/people/{person}", json=keys | {"tags": [person]})).raise_for_status()
    async with live.charger() as charger:
        for number, card in enumerate([*PEOPLE, "STRANGER"]):
            transaction = await charger.start(register_wh=5000 + 10_000 * number, idTag=card)
            await asyncio.sleep(5)
            await charger.stop(transaction, 15_000 + 10_000 * number)


async def mailing(minutes):
    """Lets this much virtual time pass. It nearly stands still while a mail is on its thread."""
    for _ in range(minutes * 60):
        await asyncio.sleep(1)
        while any(thread.name == "notify" for thread in threading.enumerate()):
            time.sleep(0.002)
            await asyncio.sleep(0.001)


async def test_the_routes_give_each_format_in_the_right_language(tmp_path, monkeypatch):
    async with garage(tmp_path) as live:
        await charge_everyone(live)

        async def get(path, **options):
            return await live.api.get(f"/api/v1/statements/{path}", **options)

        own = await get("2026-03/flat-1.pdf", headers={"Accept-Language": "fr"})
        assert own.headers["content-type"] == "application/pdf"
        assert own.headers["content-disposition"] == 'attachment; filename="statement-2026-03-flat-1.pdf"'
        text = pdf_text(own.content)
        assert "Bay 1 flat-1 5,000 15,000 10,000 0,335 3,35" in text and "Vorläufig" in text
        assert "<i>Квартира</i>" in text and "Flat 2" not in text and "STRANGER" not in text
        assert "Overzicht" in (await get("2026-03/flat-1.csv?language=nl")).text
        assert "Relevé" in (await get("2026-03/flat.2.csv", headers={"Accept-Language": "fr"})).text
        assert "STRANGER" in pdf_text((await get("2026-03.pdf")).content)
        assert (await get("2026-03.xlsx")).content.startswith(b"PK")
        refused = ["2026-03/nobody.pdf", "2026-02/flat-1.pdf", "2026-13.pdf", "2026-03.pdf?language=xx"]
        assert [(await get(path)).status_code for path in refused] == [404, 404, 422, 422]

        for path in ("/statements", "/statements/2026-03/flat-1"):
            page = (await live.api.get(path)).raise_for_status().text
            assert "&lt;i&gt;Квартира" in page and "<i>Кв" not in page
        monkeypatch.setattr(printer, "MOST_WAITING", 0)
        assert (await get("2026-03.pdf")).status_code == 429


@pytest.mark.real_time
async def test_files_are_written_off_the_event_loop():
    own = printer.Printer()
    assert await own.do(threading.current_thread) is not threading.current_thread()
    await own.close()


async def test_the_command_writes_a_month_beside_a_running_gateway(tmp_path):
    data, out = tmp_path / "data", tmp_path / "out"

    def run(*arguments):
        return processes.run("statements", "--data-dir", data, "--out", out, *arguments)

    async with garage(data) as live:
        await charge_everyone(live)
        await asyncio.sleep(660)
        result = run("2026-03", "--format", "pdf", "--format", "csv", "--json")
    summary = json.loads(result.stdout)
    assert (result.returncode, summary["closed"], summary["unassigned_kwh"]) == (0, True, 10)
    assert {own["id"]: own["amount"] for own in summary["people"]} == dict.fromkeys(PEOPLE, 3.35)
    files = [file for own in (summary, *summary["people"]) for file in own["files"]]
    assert sorted(files) == sorted(map(str, out.iterdir())) and len(files) == 8
    assert "Abrechnung für März 2026" in pdf_text((out / "statement-2026-03-flat-1.pdf").read_bytes())
    assert "Wrote 1 file for 2026-03 (Europe/Berlin)" in run("2026-03", "--person", "flat-1").stdout
    for arguments, cure in [
        (["March"], "such as 2026-03"),
        (["2026-03", "--person", "nobody"], "Leave out --person"),
        (["2026-03", "--out", data / "ampgate.db"], "another --out"),
    ]:
        result = run(*arguments)
        assert (result.returncode, result.stdout) == (2, "") and cure in result.stderr


async def test_each_gets_their_own_statement_once_on_the_first(tmp_path):
    async with mail_server() as box:
        keys = {
            "statement_mail": {"url": f"{box.url}&cc=copy@example.org"},
            "name": "Garage\nBcc: x@example.org",
        }
        async with garage(tmp_path, **keys) as live:
            await charge_everyone(live)
            await mailing(8)
            assert box.mails == [], "neither the running month, nor one from before mail was switched on"
            await mailing(5)
            assert len(box.mails) == 3
        async with garage(tmp_path, datetime(2026, 4, 2, tzinfo=UTC), **keys):
            await mailing(3)
    assert sorted(box.recipients) == ["copy@example.org", *EVERYONE]
    mails = {mail["To"]: mail for mail in box.mails}
    assert not any("Bcc" in mail for mail in box.mails)
    assert mails["one@example.org"]["Subject"].endswith("x@example.org: Ihre Ladeabrechnung für März 2026")
    [pdf] = mails["one@example.org"].iter_attachments()
    assert (pdf.get_filename(), pdf.get_content_type()) == ("statement-2026-03-flat-1.pdf", "application/pdf")
    text = pdf_text(pdf.get_content())
    assert "Квартира" in text and "Flat 2" not in text and "Vorläufig" not in text
    operators = mails["me@example.org"]
    assert "get no mail: Flat 3" in operators.get_body(("plain",)).get_content()
    assert "Flat 2" in pdf_text(next(operators.iter_attachments()).get_content())
    assert not any("<i>" in part.get_content() for part in html_parts(box.mails))


def html_parts(mails):
    return [part for mail in mails for part in mail.walk() if part.get_content_type() == "text/html"]


async def test_months_missed_are_made_up_and_a_refused_mail_is_tried_again(tmp_path):
    async with mail_server() as box:
        keys = {"statement_mail": {"url": box.url}}
        async with garage(tmp_path, **keys) as live:
            await charge_everyone(live)
        box.refused = {"one@example.org"}
        async with garage(tmp_path, datetime(2026, 5, 9, tzinfo=UTC), **keys) as live:
            await mailing(7)
            assert FAILED in await live.alerts()
            assert sorted(box.recipients) == ["me@example.org", "me@example.org", "two@example.org"]
        async with garage(tmp_path, datetime(2026, 5, 10, tzinfo=UTC), **keys) as live:
            await mailing(7)
            assert FAILED in await live.alerts()
            box.refused = set()
            await mailing(8)
            assert FAILED not in await live.alerts()
    assert sorted(box.recipients) == ["me@example.org", *EVERYONE]


async def test_a_mail_that_a_stop_leaves_in_doubt_is_not_sent_again(tmp_path):
    async with mail_server() as box:
        keys = {"statement_mail": {"url": f"{box.url}&rto=2&cto=2", "to_people": False}}
        async with garage(tmp_path, **keys) as live:
            await charge_everyone(live)
        box.stalls = True
        async with garage(tmp_path, datetime(2026, 4, 2, tzinfo=UTC), **keys):
            await until(lambda: time.sleep(0.002) or box.mails, 60, every_s=0.005)
        box.stalls = False
        async with garage(tmp_path, datetime(2026, 4, 3, tzinfo=UTC), **keys) as live:
            await mailing(2)
            assert ("statement-mail-failed", "2026-03") in await live.alerts()
    assert box.recipients == ["me@example.org"]


async def test_the_mail_url_stays_secret(tmp_path, caplog):
    with pytest.raises(InputError, match="is not a mail URL") as refusal:
        make_site(statement_mail={"url": f"json://127.0.0.1/{SECRET}"})
    [port] = processes.free_ports(1)
    url = f"mailto://user:{SECRET}@127.0.0.1:{port}?from=site@example.org"
    async with garage(tmp_path, statement_mail={"url": url}) as live:
        await mailing(17)
        assert FAILED in await live.alerts()
        shown = [(await live.api.get(f"/api/v1/{path}")).text for path in ("status", "site", "cycle")]
    assert "There is no connection" in shown[0]
    assert SECRET not in "".join([*shown, caplog.text, str(refusal.value)])


async def test_the_demo_has_people_and_a_closed_month_that_its_meters_go_on_from(tmp_path):
    async with running_demo(tmp_path, VirtualClock(), 0, 0) as (running, virtual):
        await until(lambda: sum(any(box.current_a()) for box in virtual.boxes.values()) > 1, 15)
        past = await running.gateway.statements.month(Month(2025, 12))
        assert past.head.is_closed and len(past.people) == 11 and past.unassigned
        assert all(own.totals.amount > 0 and not any(line.marks for line in own.lines) for own in past.people)
        await asyncio.sleep(15)
        session = running.gateway.chargers["YARD3"].connectors[1].session
        assert session.person_id == "flat-3"
        assert session.meter_start_wh == past.of("flat-3").lines[-1].meter_stop_wh


async def test_mail_is_set_and_removed_in_the_settings_without_showing_its_url(tmp_path):
    url = f"mailto://user:{SECRET}@127.0.0.1:1?from=site@example.org"
    async with edited_site(tmp_path, site_text()) as live:
        (await live.edit("PUT", "statement_mail", {"url": url})).raise_for_status()
        assert live.gateway.site.file.statement_mail.url.get_secret_value() == url
        for path in ("/api/v1/site", "/api/v1/site/changes", "/api/v1/actions", "/settings/statement_mail"):
            assert SECRET not in (await live.api.get(path)).raise_for_status().text
        assert (await live.edit("PUT", "statement_mail", {"url": "mailto://"})).status_code == 422
        (await live.edit("DELETE", "statement_mail")).raise_for_status()
        assert live.gateway.site.file.statement_mail is None


async def test_a_clock_far_ahead_mails_nothing_and_an_early_mail_is_followed_by_the_true_one(tmp_path):
    async with mail_server() as box:
        keys = {"statement_mail": {"url": box.url, "to_people": False}}
        async with garage(tmp_path, **keys) as live:
            await charge_everyone(live)
        for now, mails in [
            (datetime(2027, 1, 9, tzinfo=UTC), 0),
            (datetime(2026, 4, 20, tzinfo=UTC), 1),
            (datetime(2026, 5, 20, tzinfo=UTC), 2),
            (datetime(2026, 4, 21, tzinfo=UTC), 2),
            (datetime(2026, 5, 2, tzinfo=UTC), 3),
        ]:
            async with garage(tmp_path, now, **keys):
                await mailing(3)
            assert len(box.mails) == mails, now
