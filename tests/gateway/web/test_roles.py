"""Every route of the application, with every role and with none."""

import asyncio
import html
import re

import pytest
from fastapi.routing import iter_route_contexts

from gateway.web.app import create_app
from simulators.devices.vehicle import Car, CarModel
from tests.harness import live_gateway
from tests.logins import add_account, logged_in, stranger, with_key
from tests.sites import make_site

CHARGER = "/api/v1/chargers/{charger_id}"
CONNECTOR = CHARGER + "/connectors/{number}"
PERSON = "/api/v1/people/{person_id}"
COMMITMENT = "/api/v1/flexibility/commitments/{commitment_id}"


def each(method, paths, prefix=""):
    return {(method, prefix + path) for path in paths.split()}


OPEN = {
    *each("GET", "/healthz /openapi.json /login /static/{name} /drive/{key}"),
    *each("GET", "/my/{key} /my/{key}/statements/{month} /my/{key}/statements/{month}.{extension}"),
    ("PUT", "/my/{key}/need"),
    ("GET", "/my/{key}/sessions/{session_id}/signed.xml"),
    ("POST", "/login"),
    ("PUT", "/drive/{key}/need"),
}
VIEWERS = {
    *each(
        "GET", "/ /chargers /chargers/{charger_id} /plan /history /sessions /activity /alerts /me /metrics"
    ),
    *each(
        "GET", "status sessions sessions.csv history actions alerts security-events refused me", "/api/v1/"
    ),
    *each(
        "GET",
        "plan forecast-errors series/{kind} flexibility flexibility/commitments site-schema",
        "/api/v1/",
    ),
    *each("GET", f"{CHARGER} {COMMITMENT}"),
    ("GET", f"{CONNECTOR}/meter-key"),
    ("POST", "/logout"),
    ("PUT", "/api/v1/me/password"),
}
OPERATORS = {
    *each("GET", f"/tags /codes /api/v1/tags {CHARGER}/log {CONNECTOR}/driver-link"),
    *each("PUT", f"{CONNECTOR}/need {COMMITMENT} /api/v1/policy"),
    *each("PUT", "tags/{id_tag:path} series/{kind} circuits/{circuit_id}/limits/{source}", "/api/v1/"),
    *each("DELETE", "tags/{id_tag:path} series/{kind} circuits/{circuit_id}/limits/{source}", "/api/v1/"),
    *each("POST", "tags/import series/{kind}/import flexibility/quote", "/api/v1/"),
    *each("POST", f"{COMMITMENT}/activation {CHARGER}/security-events/acknowledge"),
    *each(
        "POST", "remote-start remote-stop reset unlock availability trigger reserve", CHARGER + "/commands/"
    ),
    *each(
        "POST", "cancel-reservation composite-schedule charging-profiles clear-cache", CHARGER + "/commands/"
    ),
    *each("POST", "send-local-list local-list-version", CHARGER + "/commands/"),
    *each("GET", f"/people /people/{{person_id}} /groups /seen-card {PERSON}/export"),
    *each("GET", f"/api/v1/people {PERSON} {PERSON}/link /api/v1/groups /api/v1/seen-tags"),
    *each("POST", f"/api/v1/people /api/v1/people/import {PERSON}/link /api/v1/groups"),
    *each("PUT", f"{PERSON} {PERSON}/tags/{{id_tag:path}} /api/v1/groups/{{group_id}}"),
    *each("DELETE", f"{PERSON}/tags/{{id_tag:path}} /api/v1/groups/{{group_id}}"),
    *each("GET", "sessions/{session_id}/signed sessions/{session_id}/signed.xml", "/api/v1/"),
    *each("GET", "/sessions/{session_id}/signed /api/v1/signed-readings/{month}.xml"),
    ("PATCH", f"{CONNECTOR}/steering"),
    ("DELETE", COMMITMENT),
    *each("GET", "/api/v1/statements /api/v1/statements/{month}"),
    ("POST", "/api/v1/statements/assignments"),
    *each("GET", "/statements /statements/{month}/{person}"),
    *(("GET", f"/api/v1/statements/{{month}}.{kind}") for kind in ("pdf", "csv", "xlsx")),
    *(("GET", f"/api/v1/statements/{{month}}/{{person}}.{kind}") for kind in ("pdf", "csv", "xlsx")),
}
CARD, CHARGER_PASSWORD = "04A1B2C7D9E0F1", "the-chargers-own-secret"


def every_route():
    """Pages too, which the OpenAPI document leaves out."""
    routes = iter_route_contexts(create_app(None, None, None).routes)
    return {(method, route.path) for route in routes for method in route.methods - {"HEAD"}}


def filled(template):
    known = {"charger_id": "CP1", "circuit_id": "main"}
    return re.sub(r"{(\w+).*?}", lambda found: known.get(found[1], "1"), template)


def allowed_to(role):
    return {"viewer": OPEN | VIEWERS, "operator": OPEN | VIEWERS | OPERATORS, "admin": every_route()}[role]


async def walk(client):
    """Each route's answer. Logging out comes last."""
    routes = sorted(every_route(), key=lambda route: (route[1] == "/logout", route))
    return {route: await client.request(route[0], filled(route[1])) for route in routes}


def test_the_lists_above_name_real_routes():
    assert every_route() > OPEN | VIEWERS | OPERATORS


@pytest.mark.parametrize("headers", [{}, {"Authorization": "Bearer wrong"}])
async def test_a_stranger_gets_only_the_open_routes(tmp_path, headers):
    async with live_gateway(make_site(), tmp_path) as live, stranger(live, headers=headers) as client:
        for (method, path), answer in (await walk(client)).items():
            is_page = method == "GET" and not path.startswith(("/api", "/metrics")) and not headers
            if (method, path) in OPEN:
                assert "www-authenticate" not in answer.headers and answer.status_code != 303, path
            else:
                assert (answer.status_code, answer.headers.get("location")) == (
                    (303, "/login") if is_page else (401, None)
                ), path
        assert (await client.get("/static/..%2Fguard.py")).status_code == 404


@pytest.mark.parametrize("by_key", [True, False])
@pytest.mark.parametrize("role", ["viewer", "operator", "admin"])
async def test_a_role_is_refused_exactly_what_is_beyond_it(tmp_path, role, by_key):
    async with live_gateway(make_site(), tmp_path) as live:
        await add_account(live, "kim", role)
        async with with_key(live, role) if by_key else logged_in(live, "kim") as client:
            statuses = {route: answer.status_code for route, answer in (await walk(client)).items()}
    assert {route for route, status in statuses.items() if status != 403} == allowed_to(role)
    assert {route for route, status in statuses.items() if status in (401, 500)} == {("POST", "/login")}


async def test_a_viewer_sees_nothing_that_would_let_them_act(tmp_path):
    site = make_site(chargers=[{}, {"password": CHARGER_PASSWORD}], authorization={"mode": "list"})
    async with (
        live_gateway(site, tmp_path) as live,
        live.wallboxes() as virtual,
        with_key(live, "viewer") as viewer,
    ):
        await live.api.put(f"/api/v1/tags/{CARD}", json={})
        virtual.boxes["CP1"].plug(Car(CarModel(3, 16), 50), id_tag=CARD)
        virtual.boxes["CP2"].plug(Car(CarModel(3, 16), 50), id_tag=(refused_card := CARD[::-1]))
        await asyncio.sleep(20)
        assert CARD in [session["id_tag"] for session in await live.sessions()]
        link = (await live.get("chargers/CP1/connectors/1/driver-link"))["path"].rpartition("/")[2]
        for path in [*(filled(path) for method, path in VIEWERS if method == "GET"), "/chargers/CP2"]:
            text = (await viewer.get(path)).text
            for secret in (CARD, refused_card, CHARGER_PASSWORD, link, live.running.token):
                assert secret not in text, path
        assert "...0F1" in (await viewer.get("/api/v1/sessions.csv")).text
        assert (await viewer.get("/api/v1/sessions", params={"id_tag": CARD})).status_code == 403


@pytest.mark.parametrize("role", ["viewer", "operator"])
async def test_pages_offer_no_button_or_link_that_the_role_is_refused(tmp_path, role):
    def fits(template, path):
        return re.fullmatch(re.sub(r"{.*?}", "[^/]+", template), path)

    allowed, offered = allowed_to(role), set()
    async with live_gateway(make_site(), tmp_path) as live, live.wallboxes() as virtual:
        await add_account(live, "kim", role)
        await live.api.put(f"/api/v1/tags/{CARD}", json={})
        await live.api.put("/api/v1/circuits/main/limits/grid", json={"limit_a": 20})
        live.gateway.refusals.add("STRANGER", "it is not in the site file", "127.0.0.1")
        virtual.boxes["CP1"].plug(Car(CarModel(3, 16), 50))
        await asyncio.sleep(20)
        async with logged_in(live, "kim") as kim:
            for method, path in allowed - OPEN:
                if method == "GET" and not path.startswith("/api"):
                    text = html.unescape((await kim.get(filled(path))).text)
                    offered |= {(*found, path) for found in re.findall(r'data-api="(\w+) ([^"?]+)', text)}
                    offered |= {("GET", found, path) for found in re.findall(r'href="(/[^"?#]*)', text)}
    assert len(offered) > 50
    assert {own for own in offered if not any(m == own[0] and fits(t, own[1]) for m, t in allowed)} == set()
