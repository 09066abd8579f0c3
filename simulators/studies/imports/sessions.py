"""Reads a session log. A row that cannot be used is counted by its reason."""

import re
from datetime import UTC, datetime, timedelta, tzinfo
from functools import partial
from pathlib import Path
from statistics import median

from gateway.errors import InputError
from gateway.site.problems import counted
from gateway.tables import cells
from gateway.tables.files import SQLITE, open_table, starts_with
from gateway.tables.hints import Hints
from gateway.tables.rows import Table, words_of
from gateway.tables.times import duration, in_utc, zone_named
from simulators.studies.imports import columns as roles
from simulators.studies.imports.database import read_database
from simulators.studies.imports.log import LoggedSession, SessionLog

KWH_PER_UNIT = {"wh": 0.001, "kwh": 1.0, "mwh": 1000.0}
SECONDS_PER_UNIT = {
    "s": 1,
    "sec": 1,
    "seconds": 1,
    "min": 60,
    "minutes": 60,
    "h": 3600,
    "hours": 3600,
    "hrs": 3600,
}
LARGEST_KWH, HIGHEST_KW, LONGEST_STAY = 1000.0, 400.0, timedelta(days=60)
SURELY_KWH_BELOW, SURELY_WH_ABOVE = 100, 500  # the median session
RANGES = {"phases": (1, 3), "max_a": (1, 1000), "battery_kwh": (1, 2000), "fast_charge_kw": (1, 2000)}
_INPUT = {"declared_departure": "requestedDeparture", "declared_energy_kwh": "kWhRequested"}


class NotASessionLog(InputError):
    pass


class _Skip(Exception):
    pass


def read_sessions(path: Path, hints: Hints) -> SessionLog:
    """Raises `InputError`."""
    if starts_with(path, SQLITE):
        return read_database(path)
    table, notes = open_table(path, partial(roles.score_header, mapping=hints.columns))
    if table is None:
        raise NotASessionLog(
            f"{path}: no row of titles for a session log was found. Use station,arrival,departure,energy_kwh, "
            "or name the columns with --column ROLE=TITLE."
        )
    try:
        columns = roles.recognise(table, hints.columns)
    except InputError as error:
        raise (InputError if hints.columns else NotASessionLog)(str(error)) from None
    log = SessionLog(str(path), [], len(table.rows), warnings=notes)
    log.columns = {role: table.header[index] for role, index in columns.items()}
    log.has_declared = bool({*roles.DECLARED, "user_inputs"} & columns.keys())
    reader, seen = _Reader(table, columns, hints, log), set()
    for line, row in table.rows:
        try:
            session = reader.session(row)
            # Without a connector's number, two cars at one station may come and go together.
            socket = (session.station, session.connector or session.energy_kwh)
            if (key := (socket, session.arrival, session.departure)) in seen:
                raise _Skip("duplicate")
            seen.add(key)
            log.sessions.append(session)
        except _Skip as skip:
            log.skipped[str(skip)] += 1
            log.first_skipped.setdefault(str(skip), line)
    log.sessions.sort(key=lambda session: (session.arrival, session.station))
    if reader.has_naive_times and hints.timezone is None:
        log.warnings.append(f"{path}: its times have no zone, so they were read as UTC. Give --timezone.")
    if overlaps := log.overlaps():
        log.warnings.append(
            f"{path}: {counted(overlaps, 'session')} began before the last at that station had ended."
        )
    return log


class _Reader:
    def __init__(self, table: Table, columns: dict[str, int], hints: Hints, log: SessionLog) -> None:
        self.has_naive_times = False
        self._columns, self._width, self._log = columns, len(table.header), log

        def indexes(*wanted: str) -> list[int]:
            return [columns[role] for role in wanted if role in columns]

        numbers = indexes("energy_kwh", "declared_energy_kwh", "duration", *roles.CAR_NUMBERS)
        self._mark = cells.decimal_mark(table, numbers, hints.decimal)
        self._order = cells.date_order(
            table, indexes("arrival", "departure", "declared_departure"), hints.dates
        )
        self._zone: tzinfo = zone_named(hints.timezone) if hints.timezone else UTC
        if "timezone" in columns and table.rows and "/" in (name := table.rows[0][1][columns["timezone"]]):
            self._zone, log.zone = zone_named(name), name
        self._kwh_per_unit = self._energy_scale(table, hints.energy_unit)
        self._is_own = all(
            role in columns and words_of(table.header[columns[role]]) == words_of(role) for role in roles.OWN
        )
        titled = words_of(table.header[columns["duration"]]) if "duration" in columns else []
        self._seconds_per_unit = next(
            (SECONDS_PER_UNIT[word] for word in titled if word in SECONDS_PER_UNIT), None
        )
        is_utc = {"utc", "gmt"} & set(words_of(table.header[columns["arrival"]]))
        self._zone, self._knows_zone = UTC if is_utc else self._zone, bool(is_utc or log.zone)

    def session(self, row: list[str]) -> LoggedSession:
        if any(row[self._width :]):
            raise _Skip("too-many-cells")
        given = {role: row[index] for role, index in self._columns.items() if not cells.is_blank(row[index])}
        arrival, departure = self._stay(given)
        energy_kwh = self._energy_kwh(given.get("energy_kwh"), (departure - arrival).total_seconds() / 3600)
        for role, key in _INPUT.items():
            # The first entry is the one that was known on arrival.
            if match := re.search(
                rf"{key}['\"]: *['\"]?([^'\"]+?)['\"]?(?:, *['\"]|\}})", given.get("user_inputs", "")
            ):
                given[role] = match[1]
        declared = (
            cells.moment(given.get("declared_departure", ""), self._order)
            if "declared_departure" in given
            else None
        )
        user = given["user"].removesuffix(".0") if "user" in given else None
        return LoggedSession(
            given.get("station") or user or "",
            arrival,
            departure,
            energy_kwh,
            given.get("connector"),
            user,
            declared and self._in_utc(declared, arrival),
            **{
                role: self._number(role, given.get(role))
                for role in ("declared_energy_kwh", *roles.CAR_NUMBERS)
            },
        )

    def _stay(self, given: dict[str, str]) -> tuple[datetime, datetime]:
        start = self._moment(given.get("arrival"), given.get("arrival_time"))
        if start is None:
            raise _Skip("unreadable-arrival" if "arrival" in given else "no-arrival")
        arrival, departure = self._in_utc(start), None
        if "departure" in given:
            if (end := self._moment(given["departure"], given.get("departure_time"))) is None:
                raise _Skip("unreadable-departure")
            departure = self._in_utc(end, arrival)
        elif "departure" not in self._columns and "departure_time" in given:
            if end := self._moment(given["arrival"], given["departure_time"]):
                departure = self._in_utc(end + timedelta(days=end < start), arrival)
        elif (stay := self._duration(given.get("duration", ""))) is not None:
            departure = arrival + min(stay, 2 * LONGEST_STAY)
        if departure is None:
            raise _Skip("no-departure")
        if departure <= arrival:
            raise _Skip("zero-length" if departure == arrival else "departure-before-arrival")
        if departure - arrival > LONGEST_STAY:
            raise _Skip("impossible-length")
        return arrival, departure

    def _moment(self, day: str | None, time: str | None) -> datetime | None:
        moment = cells.moment(day, self._order) if day else None
        if moment and time:
            zone, moment = moment.tzinfo, cells.moment(f"{moment:%Y-%m-%d} {time}", self._order)
            return moment and moment.replace(tzinfo=zone)
        return moment if moment and moment.year < 9000 else None

    def _in_utc(self, moment: datetime, not_before: datetime | None = None) -> datetime:
        self.has_naive_times |= moment.tzinfo is None and not self._knows_zone
        return in_utc(moment, self._zone, not_before)

    def _duration(self, cell: str) -> timedelta | None:
        count = cells.number(cell, self._mark)
        per_unit = SECONDS_PER_UNIT.get(cells.unit_in(cell)) or self._seconds_per_unit
        if count is not None and per_unit:
            return timedelta(seconds=min(max(count * per_unit, -1e9), 1e9))
        return duration(cell)

    def _energy_kwh(self, cell: str | None, hours: float) -> float:
        if cell is None or (value := cells.number(cell, self._mark)) is None:
            raise _Skip("unreadable-energy" if cell else "no-energy")
        energy_kwh = round(value * KWH_PER_UNIT.get(cells.unit_in(cell), self._kwh_per_unit), 6)
        if energy_kwh <= 0:
            raise _Skip("negative-energy" if energy_kwh else "zero-energy")
        # In our own format it is what the car would take, which may be more than the stay allows.
        excesses = (energy_kwh > LARGEST_KWH, energy_kwh > HIGHEST_KW * hours)
        if all(excesses) if self._is_own else any(excesses):
            raise _Skip("impossible-energy")
        return energy_kwh

    def _number(self, role: str, cell: str | None) -> float | None:
        value, (lowest, highest) = (
            cells.number(cell, self._mark) if cell else None,
            RANGES.get(role, (0, 1e5)),
        )
        if cell and (value is None or not lowest <= value <= highest or (role == "phases" and value % 1)):
            raise _Skip(f"impossible-{role.replace('_', '-')}")
        return value

    def _energy_scale(self, table: Table, stated: str | None) -> float:
        index = self._columns["energy_kwh"]
        title = table.header[index]
        named = (
            [stated.lower()] if stated else [*words_of(title), *map(cells.unit_in, table.column(index)[:20])]
        )
        if unit := next((word for word in named if word in KWH_PER_UNIT), None):
            return KWH_PER_UNIT[unit]
        values = [
            value for cell in table.column(index) if (value := cells.number(cell, self._mark)) and value > 0
        ]
        typical = median(values or [0])
        if stated or SURELY_KWH_BELOW <= typical <= SURELY_WH_ABOVE:
            place = table.place(table.header_line)
            raise InputError(f"{place}: the unit of {title!r} is unclear. Give --energy-unit Wh or kWh.")
        unit = "Wh" if typical > SURELY_WH_ABOVE else "kWh"
        self._log.warnings.append(
            f"{table.source}: {title!r} names no unit; by its size it was read as {unit}."
        )
        return KWH_PER_UNIT[unit.lower()]
