"""The operator's pages."""

import asyncio
from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import cache, partial
from typing import Annotated, Any, TypeVar
from urllib.parse import urlsplit

from fastapi import APIRouter, Depends, Query, Request
from fastapi.responses import RedirectResponse, Response

from gateway.chargers.connector.live import LiveConnector
from gateway.chargers.troubles.security_events import is_routine
from gateway.control.sharing.policies import policies
from gateway.errors import StoreError
from gateway.planning.planners import is_planned
from gateway.ports.charger_commands import OPERATIONS
from gateway.site.checks.warnings import is_loopback
from gateway.site.names import Names
from gateway.site.quirks import NO_QUIRKS
from gateway.site.topology import Site
from gateway.store.signed import signed_among
from gateway.web.api.chargers import EVERYDAY_COMMANDS
from gateway.web.api.plan import plan
from gateway.web.api.sessions import TheChoice, session_page
from gateway.web.lookups import TheAccess, TheCaller, TheCharger, TheGateway
from gateway.web.pages.learning import learning_of
from gateway.web.pages.refused_cards import refused_card
from gateway.web.pages.rendering import page
from gateway.web.pages.vocabulary import COMMANDS, POLICIES, RESEARCH_POLICIES
from gateway.web.reasons import has_car
from gateway.web.roles import for_operators, for_viewers
from gateway.web.status import charger_status, connector_statuses, site_status

routes = APIRouter()

T = TypeVar("T")
PAGE_ROWS = 200
LOG_LINES = 60
SECURITY_EVENTS_SHOWN = 10
MOST_CHARTS = 4
ONLY_BUTTONS = ("remote-stop", "cancel-reservation")  # a form would add nothing


class Paging:
    def __init__(self, request: Request, start: int, find: str) -> None:
        self.start = start
        self.find = find
        self.total = 0
        self._url = request.url

    def matches(self, *texts: str | None) -> bool:
        return any(self.find.casefold() in text.casefold() for text in texts if text)

    def cut(self, rows: Sequence[T]) -> Sequence[T]:
        self.total = len(rows)
        return rows[self.start : self.start + PAGE_ROWS]

    def link(self, pages_on: int) -> str | None:
        start = self.start + pages_on * PAGE_ROWS
        return f"?{self._url.include_query_params(start=start).query}" if 0 <= start < self.total else None


async def _paging(
    request: Request, start: Annotated[int, Query(ge=0, le=10**9)] = 0, find: str = ""
) -> Paging:
    return Paging(request, start, find.strip())


ThePaging = Annotated[Paging, Depends(_paging)]


@routes.get("/")
@for_viewers
async def overview(request: Request, gateway: TheGateway, paging: ThePaging, cars: bool = False) -> Response:
    everyone, names = gateway.connectors.values(), Names(gateway.site.file)
    shown = [
        c
        for c in everyone
        if (has_car(c) or not cars) and (not paging.find or paging.matches(*_known_as(c, names)))
    ]
    status, site = site_status(gateway, paging.cut(shown)), gateway.site
    return page(
        request,
        "overview",
        status=status,
        refused_card=partial(refused_card, gateway),
        tree=sorted(((site.circuits[c.id].path[::-1], c) for c in status.circuits), key=lambda row: row[0]),
        flows=gateway.measurements.flows(),
        cars=sum(map(has_car, everyone)),
        refused=len(gateway.refusals.newest_first()),
        supplies=_supplies(site),
        policies=POLICIES,
        research_policies={name: name for name in policies() if name not in POLICIES} | RESEARCH_POLICIES,
        paging=paging,
    )


def _known_as(live: LiveConnector, names: Names) -> tuple[str, ...]:
    charger, path = live.connector.id.charger, live.connector.path
    return (charger, names.charger(charger), *path, *map(names.circuit, path))


def _supplies(site: Site) -> list[dict[str, object]]:
    """What today's charts need to know of the topmost circuits."""
    limits_kw = {entry.id: entry.limit_kw for entry in site.file.circuits}
    return [
        {
            "id": root.id,
            "limit_kw": limits_kw[root.id],
            "phases": sorted({n for c in site.connectors.values() if root.id in c.path for n in c.phases}),
            "has_cars_series": len(site.roots) == 1 and root.meter is not None,
        }
        for root in site.roots[:MOST_CHARTS]
    ]


@routes.get("/chargers")
@for_viewers
async def chargers(request: Request, gateway: TheGateway, paging: ThePaging) -> Response:
    shown = paging.cut(
        [
            c
            for c in gateway.chargers.values()
            if paging.matches(c.entry.id, c.entry.name, c.identity.vendor, c.identity.model)
        ]
    )
    return page(
        request,
        "chargers",
        chargers=[(charger_status(c), c.entry.circuit) for c in shown],
        refused=gateway.refusals.newest_first(),
        known=gateway.chargers,
        paging=paging,
    )


@routes.get("/chargers/{charger_id}")
@for_viewers
async def charger(request: Request, gateway: TheGateway, charger: TheCharger) -> Response:
    events = []
    with suppress(StoreError):  # the rest of the page is needed most when things go wrong
        events = await gateway.security_log.page(charger.entry.id, SECURITY_EVENTS_SHOWN)
    return page(
        request,
        "charger",
        charger=charger_status(charger),
        refused_card=partial(refused_card, gateway),
        entry=charger.entry,
        own_alerts=[s for s in gateway.alerts.standing if s.alert.subject.split("/")[0] == charger.entry.id],
        security_events=[(event, is_routine(event.type)) for event in events],
        meter_keys=gateway.meter_keys,
        needs_acknowledging=bool(charger.security.unacknowledged),
        connectors=connector_statuses(gateway, charger.connectors.values()),
        steering={number: live.steering for number, live in charger.connectors.items()},
        learned={
            number: learning_of(live, gateway.latest.memory.cars.get(live.connector.id), gateway.site)
            for number, live in charger.connectors.items()
        },
        quirks={name: value for name, value in charger.quirks if value != getattr(NO_QUIRKS, name)},
        log=charger.log.text(charger.tags.get).splitlines()[: -LOG_LINES - 1 : -1],
        commands=_commands(),
        running={number for number, live in charger.connectors.items() if live.running_session},
    )


@cache
def _commands() -> list[tuple[str, dict[str, Any], bool]]:
    """Each with the schema of its form, and whether an operator may send it."""
    schemas = {kind.name: kind.model_json_schema() for kind in OPERATIONS}
    return [(name, schemas[name], name in EVERYDAY_COMMANDS) for name in COMMANDS if name not in ONLY_BUTTONS]


@routes.get("/plan")
@for_viewers
async def plan_page(request: Request, gateway: TheGateway) -> Response:
    has_prices = gateway.site.file.tariff.price is not None or "price" in gateway.planner.series.values
    return page(
        request,
        "plan",
        status=await plan(gateway),
        is_planned=is_planned(gateway.site.file),
        has_prices=has_prices,
    )


@routes.get("/history")
@for_viewers
async def history(request: Request, gateway: TheGateway) -> Response:
    kinds: dict[str, Iterable[object]] = {
        "circuit": [circuit.id for circuit in gateway.site.file.circuits],
        "pv": gateway.equipment.pv,
        "battery": gateway.equipment.batteries,
        "connector": gateway.connectors,
    }
    return page(request, "history", series=kinds)


@routes.get("/sessions")
@for_viewers
async def sessions(request: Request, gateway: TheGateway, choice: TheChoice, paging: ThePaging) -> Response:
    wanted = request.query_params.get("charger", "")
    if wanted and wanted not in gateway.chargers:
        for entry in gateway.site.file.chargers:
            if entry.name and entry.name.casefold() == wanted.strip().casefold():
                return RedirectResponse(f"?{request.url.include_query_params(charger=entry.id).query}", 303)
    found = await session_page(gateway, choice, PAGE_ROWS, paging.start)
    paging.total = found.total
    filters = request.url.remove_query_params("start").query
    signed_ids = await gateway.database.read(lambda db: signed_among(db, [s.id for s in found.sessions]))
    return page(
        request,
        "sessions",
        sessions=found.sessions,
        signed_ids=signed_ids,
        totals=found,
        paging=paging,
        filters=filters,
    )


@routes.get("/tags")
@for_operators
async def tags(request: Request, gateway: TheGateway, paging: ThePaging) -> Response:
    found = [tag for tag in gateway.tags.all() if paging.matches(tag.id_tag, tag.name)]
    return page(request, "tags", tags=paging.cut(found), paging=paging, holder_of=gateway.people.holder_of)


@routes.get("/activity")
@for_viewers
async def activity(request: Request, gateway: TheGateway, caller: TheCaller, paging: ThePaging) -> Response:
    found = await gateway.journal.page(PAGE_ROWS + 1, paging.start)
    paging.total = paging.start + len(found)
    return page(request, "activity", actions=caller.view_of(found[:PAGE_ROWS]), paging=paging)


@routes.get("/codes")
@for_operators
async def codes(request: Request, gateway: TheGateway, access: TheAccess, paging: ThePaging) -> Response:
    import segno

    base = gateway.site.file.http.public_url or str(request.base_url).rstrip("/")
    shown = paging.cut(
        [
            key
            for key in gateway.connectors
            if paging.matches(key.charger, gateway.chargers[key.charger].entry.name)
        ]
    )
    paths = {key: f"/drive/{access.driver_key(key)}" for key in shown}

    def drawn() -> list[str]:
        # A fixed mask is as readable, and several times quicker than trying all eight.
        return [segno.make(base + path, "m", mask=0).svg_data_uri(light="#fff") for path in paths.values()]

    cards = list(zip(paths, paths.values(), await asyncio.to_thread(drawn), strict=True))
    return page(
        request,
        "codes",
        cards=cards,
        base=base,
        is_local=is_loopback(urlsplit(base).hostname or ""),
        paging=paging,
    )
