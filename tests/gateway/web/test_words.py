"""The pages speak the reader's language, in plain words and with names. The API does not change."""

import asyncio
import html
import re

from gateway.control.decision import Cause
from gateway.control.sharing.policies import policies
from gateway.language.speaking import language
from gateway.language.text import Text
from gateway.ports.charger_commands import OPERATIONS
from gateway.ports.evidence import HARDWARE_CURE, Promise
from gateway.ports.reports import Status
from gateway.web.pages import vocabulary
from gateway.web.pages.driver_reasons import for_the_driver
from tests.harness import live_gateway
from tests.raw_charger import currents, energy, power
from tests.sites import make_site

FLAT = "Flat <3> & Co"
PAGES = ("/", "/plan", "/history", "/sessions", "/chargers", "/chargers/CP1", "/tags", "/codes", "/activity")


def named_site(**keys):
    circuits = [{"id": "main", "name": "Cellar", "limit_a": 16}]
    return make_site(chargers=[{"name": FLAT}, {}], circuits=circuits, **keys)


async def read(live, path, wished="en"):
    """What a reader sees of a page."""
    answer = await live.api.get(path, headers={"Accept-Language": wished}, follow_redirects=True)
    assert "<3>" not in answer.raise_for_status().text
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", answer.text)).split())


async def report_status(charger, status, error_code="NoError"):
    await charger.call("StatusNotification", {"connectorId": 1, "errorCode": error_code, "status": status})
    await asyncio.sleep(11)


def test_every_keyword_has_its_words():
    assert set(policies()) == {*vocabulary.POLICIES, *vocabulary.RESEARCH_POLICIES}
    assert set(Status) == set(vocabulary.STATUSES)
    assert {kind.name for kind in OPERATIONS} == set(vocabulary.COMMANDS)
    assert {name for kind in OPERATIONS for name in kind.model_fields} == set(vocabulary.COMMAND_FIELDS)


async def test_every_page_follows_the_browser_and_else_the_site(tmp_path):
    async with live_gateway(named_site(language="nl"), tmp_path) as live, live.charger() as charger:
        await charger.report(await charger.start(), [*currents(5.8, 0, 0), power(1334), energy(5230)])
        driver = (await live.get("chargers/CP1/connectors/1/driver-link"))["path"]
        for path in (*PAGES, driver):
            for wished, code in (("de-AT,en;q=0.5", "de"), ("fr", "fr"), ("en-GB", "en"), ("es", "nl")):
                answer = await live.api.get(path, headers={"Accept-Language": wished})
                assert f'<html lang="{code}"' in answer.text and answer.headers["vary"] == "Accept-Language"
                assert ("<footer>" in answer.text) == (code != "en")
        assert "1,3 kW" in await read(live, "/", "de") and "1.3 kW" in await read(live, "/")
        for path in ("/", "/history", "/sessions", "/chargers", "/chargers/CP1", "/codes", driver):
            assert FLAT in await read(live, path) and "CP1/1" not in await read(live, path), path
        assert FLAT in await read(live, "/?find=flat") and "CP2/1" not in await read(live, "/?find=flat")
        assert "Running" in await read(live, "/sessions?charger=flat <3> %26 co")
        live.api.headers["Accept-Language"] = "de"
        status = await live.get("status")
    assert [own["name"] for kind in ("circuits", "chargers", "connectors") for own in status[kind]] == [
        *("Cellar", FLAT, "CP2", FLAT, "CP2/1")
    ]
    assert status["connectors"][1]["reason_text"] == "charger unreachable"


async def test_a_driver_sees_no_circuit_and_no_phase(tmp_path):
    async with (
        live_gateway(named_site(), tmp_path) as live,
        live.charger() as one,
        live.charger("CP2") as two,
    ):
        await one.start(), await two.start()
        await asyncio.sleep(30)
        assert "its share of Cellar L1" in await read(live, "/")
        text = await read(live, (await live.get("chargers/CP1/connectors/1/driver-link"))["path"])
    assert "The site's power is shared among 2 cars right now." in text
    assert not re.search(r"Cellar|main|L[123]", text)
    assert for_the_driver(Cause.WAITING_TURN, 9, 200).endswith(
        "9 cars right now. Your turn comes in about 4 min."
    )


async def test_a_plugged_in_car_is_never_no_car_and_an_offline_charger_has_no_readings(tmp_path):
    async with live_gateway(named_site(), tmp_path) as live:
        async with live.charger() as charger:
            for status in ("Preparing", "Finishing"):
                await report_status(charger, status)
                assert "no car" not in await read(live, "/") + await read(live, "/chargers/CP1")
                assert "1 car plugged in" in await read(live, "/")
            await report_status(charger, "Available")
            assert "no car" in await read(live, "/")
            await charger.report(await charger.start(), [*currents(5.8, 0, 0), power(1334), energy(5230)])
            assert "5.8" in await read(live, "/chargers/CP1")
        await asyncio.sleep(1)
        assert f"{FLAT} Offline" + " \N{EN DASH}" * 5 in await read(live, "/")
        assert "5.8 /" not in await read(live, "/chargers/CP1")


async def test_alerts_and_evidence_are_still_translated_after_a_restart(tmp_path):
    seen = Text("A car started with %(amps).0f A where %(limit)s A were allowed.", amps=31.0, limit=8)
    async with live_gateway(named_site(), tmp_path) as live, live.charger() as charger:
        await report_status(charger, "Faulted", "GroundFailure")
        await report_status(charger, "Available")
        live.gateway.chargers["CP1"].evidence.note(Promise.FALLBACK_AT_START, seen, is_kept=False)
        await asyncio.sleep(11)
    async with live_gateway(named_site(), tmp_path) as live:
        assert f"{FLAT} meldet eine Störung: GroundFailure" in await read(live, "/alerts", "de")
        text = await read(live, "/chargers/CP1", "de")
        assert "Ein Auto startete mit 31 A" in text and language("de").say(HARDWARE_CURE) in text
        (stored,) = (await live.get("alerts", kind="charger-fault"))["alerts"]
        assert stored["message"].startswith("CP1/1 reports a fault: GroundFailure")


async def test_a_form_gets_its_error_in_the_page_s_language_and_the_api_does_not(tmp_path):
    path, page = "/api/v1/chargers/CP1/connectors/1/need", {"X-Page-Language": "de"}
    async with live_gateway(named_site(language="de"), tmp_path) as live:
        need = {"departure": f"{live.clock.utc_now():%Y-%m-%d}T23:59:59-12:00"}
        plain = (await live.api.put(path, json=need, headers={"Accept-Language": "de"})).json()
        assert plain == {"detail": "energy_kwh: give either this or distance_km, or a trip."}
        assert (await live.api.put(path, json=need, headers=page)).json() == plain | {
            "shown": "Geben Sie entweder die Energie oder die Strecke ein, die Sie brauchen."
        }
        answer = await live.api.put(path, json=need | {"distance_km": 9000}, headers=page)
        assert answer.json()["fields"] == {"distance_km": "Geben Sie höchstens 5000 ein."}
        answer = await live.api.post("/api/v1/chargers/CP1/commands/reset", headers=page)
        assert (answer.status_code, answer.json()["shown"]) == (409, "Die Wallbox ist nicht verbunden.")


async def test_nobody_is_offered_a_button_that_their_role_cannot_use(tmp_path):
    async with live_gateway(named_site(), tmp_path) as live, live.charger() as charger:
        await charger.start()
        offered = {}
        for role in ("viewer", "operator"):
            key = (await live.api.post("/api/v1/access-keys", json={"name": role, "role": role})).json()[
                "key"
            ]
            pages = [await live.api.get(path, headers={"Authorization": f"Bearer {key}"}) for path in PAGES]
            text = "".join(answer.text for answer in pages if answer.is_success)
            offered[role] = {call.rpartition("/")[2] for call in re.findall(r'data-api="(.*?)"', text)}
            assert ('href="/tags"' in text) == (role == "operator")
    assert offered["viewer"] == {"logout"}
    assert {"steering", "remote-stop", "policy"} <= offered["operator"]
    assert not {"reload", "renew", "update-firmware", "change-configuration"} & offered["operator"]
