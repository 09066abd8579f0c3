"""Turns logged sessions into stays: at which connector, with which car, and what the controller is told."""

import random
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime
from typing import Literal
from zoneinfo import ZoneInfo

from msgspec import structs

from gateway.errors import InputError
from gateway.planning.inputs.habits import PastVisit, predicted_visit
from gateway.planning.trips import trip_of
from gateway.site.devices import PHASE_NAMES
from gateway.site.model import ChargerEntry, CircuitEntry, ControlSettings, SiteFile
from gateway.site.problems import listed
from gateway.site.topology import ConnectorId, Site, build_site
from gateway.values.need import Need, Trip
from simulators.devices.shapes import SHAPES
from simulators.devices.vehicle import CAR_MODELS, CarModel
from simulators.studies.fast.world import Stay
from simulators.studies.imports.log import LoggedSession

Needs = Literal["true", "declared", "history", "none"]
Fleet = Literal["four-types", "real-shapes"]


def site_for(sessions: Sequence[LoggedSession], limit_a: float, timezone: str) -> Site:
    """One fuse, and for each station a 32 A charger with rotated wiring and as many connectors as it needs."""
    busy_until: dict[str, list[datetime]] = defaultdict(list)
    for session in sessions:
        sockets = busy_until[session.station]
        sockets.sort()
        if sockets and sockets[0] <= session.arrival:
            sockets.pop(0)
        sockets.append(session.departure)
    # Sessions without a station get a charger each, so that their wiring is rotated too.
    unnamed = {f"#{number + 1}": 1 for number in range(len(busy_until.pop("", [])))}
    counts = {station: len(busy_until[station]) for station in sorted(busy_until)} | unnamed
    chargers = tuple(
        # A station may be called what no site file would allow.
        ChargerEntry.model_construct(
            id=name, circuit="main", connectors=count, phases=(PHASE_NAMES * 2)[n % 3 : n % 3 + 3]
        )
        for n, (name, count) in enumerate(counts.items())
    )
    file = SiteFile(timezone=timezone, circuits=(CircuitEntry(id="main", limit_a=limit_a),), chargers=())
    return build_site(file.model_copy(update={"chargers": chargers}))


def stays_of(
    sessions: Sequence[LoggedSession],
    site: Site,
    start: datetime,
    *,
    needs: Needs,
    fleet: Fleet = "four-types",
    seed: int = 0,
    earlier: Sequence[LoggedSession] = (),
) -> tuple[list[Stay], int]:
    """Also returns how many were cut short because the next car came. `earlier` ones count as history."""
    stays: list[Stay] = []
    latest: dict[ConnectorId, int] = {}
    cut_short, candidates, past = 0, _candidates(sessions, site), _Past(site, [*earlier, *sessions])

    def free_at_s(key: ConnectorId) -> float:
        return stays[latest[key]].departure_s if key in latest else -1.0

    for session, model in zip(sessions, _cars(sessions, fleet, seed), strict=True):
        arrival_s, departure_s = (
            (moment - start).total_seconds() for moment in (session.arrival, session.departure)
        )
        own = candidates[session.station]
        key = min(own, key=lambda k: (max(free_at_s(k), arrival_s), str(k.number) != session.connector))
        if free_at_s(key) > arrival_s:
            stays[latest[key]] = replace(stays[latest[key]], departure_s=arrival_s)
            cut_short += 1
        latest[key] = len(stays)
        stays.append(
            Stay(key, arrival_s, departure_s, model, _need(session, needs, start, site, past), session)
        )
    return [stay for stay in stays if stay.departure_s > stay.arrival_s], cut_short


def leaving_early(stays: Sequence[Stay], share: float, at: float, seed: int) -> list[Stay]:
    """`share` of the drivers leave after `at` of each stay, without saying so."""

    def driver(index: int) -> str:
        return stays[index].logged.user or f"#{index}"

    drivers = sorted({driver(index) for index in range(len(stays))})
    early = set(random.Random(seed).sample(drivers, round(share * len(drivers))))
    return [
        replace(stay, departure_s=stay.arrival_s + at * (stay.departure_s - stay.arrival_s))
        if driver(n) in early
        else stay
        for n, stay in enumerate(stays)
    ]


def _candidates(sessions: Sequence[LoggedSession], site: Site) -> dict[str, list[ConnectorId]]:
    by_charger: dict[str, list[ConnectorId]] = defaultdict(list)
    for key in site.connectors:
        for name in {key.charger, key.charger.casefold(), str(key)}:
            by_charger[name].append(key)
    by_charger[""] = [key for key in site.connectors if key.charger.startswith("#")] or list(site.connectors)
    found = {
        s.station: by_charger.get(s.station) or by_charger.get(s.station.casefold(), []) for s in sessions
    }
    if unknown := [station for station, keys in found.items() if not keys]:
        raise InputError(
            f"The site file has no charger {listed(unknown)}, which the log names as a station. Add it, or "
            "pick stations: `stations` in a scenario file, --station of `simulate`."
        )
    return found


def _cars(sessions: Sequence[LoggedSession], fleet: Fleet, seed: int) -> Iterator[CarModel]:
    """A log does not name the cars, so the four types are dealt out in equal shares."""
    rng, types = random.Random(seed), list(CAR_MODELS.values())
    dealt = [types[index % len(types)] for index in range(len(sessions))]
    rng.shuffle(dealt)
    for session, model in zip(sessions, dealt, strict=True):
        if session.phases and session.max_a:
            yield CarModel(int(session.phases), session.max_a)
            continue
        if session.phases or session.max_a:
            model = CarModel(int(session.phases or model.phases), session.max_a or model.max_a)
        yield rng.choice(SHAPES)(model, session.energy_kwh) if fleet == "real-shapes" else model


class _Past:
    def __init__(self, site: Site, sessions: Sequence[LoggedSession]) -> None:
        self._zone = ZoneInfo(site.file.timezone)
        self._by_user: dict[str | None, list[LoggedSession]] = defaultdict(list)
        for session in reversed(sessions):
            self._by_user[session.user].append(session)

    def predict(self, session: LoggedSession) -> PastVisit | None:
        ended = (s for s in self._by_user[session.user] if s.departure <= session.arrival)
        history = (
            [PastVisit(s.arrival, s.departure - s.arrival, s.energy_kwh * 1000) for s in ended]
            if session.user
            else []
        )
        return predicted_visit(history, session.arrival, self._zone)


def _need(session: LoggedSession, needs: Needs, start: datetime, site: Site, past: _Past) -> Need | None:
    departure, energy_kwh = None, None
    if needs == "true":
        departure, energy_kwh = session.departure, session.energy_kwh
    elif needs == "declared":
        departure, energy_kwh = session.declared_departure, session.declared_energy_kwh
    if is_predicted := departure is None and energy_kwh is None:
        if needs == "none" or not (predicted := past.predict(session)):
            return None
        departure, energy_kwh = session.arrival + predicted.stay, predicted.energy_wh / 1000
    assumed = site.file.control.default_need
    departure_s = ((departure or session.arrival) - start).total_seconds() + (
        0 if departure else assumed.stay_h * 3600
    )
    energy_wh = 1000 * (assumed.energy_kwh if energy_kwh is None else energy_kwh)
    battery_wh = session.battery_kwh and session.battery_kwh * 1000
    return Need(energy_wh, departure_s, battery_wh, is_predicted, _trip(session, site.file.control))


def _trip(session: LoggedSession, control: ControlSettings) -> Trip | None:
    if not session.battery_kwh or session.initial_kwh is None or session.trip_km is None:
        return None
    trip = trip_of(
        control,
        session.trip_km,
        session.battery_kwh,
        session.initial_kwh,
        session.kwh_per_100km,
        session.fast_charge_kw,
        session.detour_min,
    )
    # A simulated car has no losses, unless the site file says so.
    return trip if "efficiency" in control.trips.model_fields_set else structs.replace(trip, efficiency=1.0)
