"""Recognises the columns of a session log, by their titles in several languages and by what they hold."""

from collections.abc import Callable, Mapping
from functools import lru_cache
from itertools import pairwise

from gateway.errors import InputError
from gateway.site.problems import choose_from, listed, quoted
from gateway.tables import cells
from gateway.tables.rows import Table, words_of
from gateway.tables.times import CLOCK_TIME, duration

OWN = ("station", "arrival", "departure", "energy_kwh")
CAR_NUMBERS = (
    "phases",
    "max_a",
    "battery_kwh",
    "initial_kwh",
    "trip_km",
    "kwh_per_100km",
    "fast_charge_kw",
    "detour_min",
)
DECLARED = ("declared_departure", "declared_energy_kwh")
FOREIGN = ("connector", "user", "arrival_time", "departure_time", "duration", "timezone", "user_inputs")
ROLES = (*OWN, *CAR_NUMBERS, *DECLARED, *FOREIGN)
SAMPLE_ROWS = 200

ENDINGS = ("", "e", "ed", "time", "date", "zeit", "datum")

# A word counts if it begins with one of these; a short one needs a known ending. The first are the best.
STARTS = (
    "arriv ankunft connection connected plugin start begin demarrage debut inicio inizio anfang "
    "ladebeginn ladestart von from"
)
ENDS = "depart abfahrt disconnect plugout unplug end stop fin slut eind ladeende bis to"
ENERGIES = "kwh wh mwh energ consum consom verbrauch lademenge verbruik delivered charged volume"
STATIONS = (
    "evse station charger chargepoint cp chargebox ladepunkt ladestation ladesaule wallbox "
    "borne laadpa shared point box"
)
CONNECTORS = "connector connecteur anschluss port socket outlet"
USERS = "user tag rfid card driver nutzer karte token"
DURATIONS = "duration dauer duree ladedauer duur"
DATES = "date datum day fecha"
NOT_TIME = "soc % batterie battery meter zahlerstand request declared done month weekday category"
NOT_ENERGY = (
    "request declared meter zahlerstand price prix preis cost kosten tarif per eur usd battery "
    "capacity start end stop"
)
NOT_A_NAME = "type status statut category model address count power time date"
NOT_THE_STAY = "idle inactiv charging category"


def score_header(row: list[str], mapping: Mapping[str, str]) -> int:
    stated = {_key(title) for title in mapping.values()}
    if hits := sum(_key(cell) in stated for cell in row):
        return 100 * hits
    kinds = (STARTS + " " + DATES, ENERGIES, ENDS + " " + DURATIONS, STATIONS)
    found = [
        {index for index, cell in enumerate(row) if _rank(cell[:80], kind) is not None} for kind in kinds
    ]
    return sum(map(bool, found)) if len(set().union(*found)) > 1 and (found[0] or found[1]) else 0


def recognise(table: Table, mapping: Mapping[str, str]) -> dict[str, int]:
    """By role. `mapping` holds the titles that the user has named. Raises `InputError`."""
    keys = [_key(title) for title in table.header]
    columns = {
        role: keys.index(_key(role))
        for role in (*OWN, *CAR_NUMBERS, *DECLARED, "user_inputs", "timezone")
        if _key(role) in keys
    }
    for role, title in mapping.items():
        if role not in ROLES:
            raise InputError(f"There is no role {quoted(role)} for a column. {choose_from(role, ROLES)}")
        if _key(title) not in keys:
            raise InputError(
                f"{table.place(table.header_line)}: no column {quoted(title)}. {choose_from(title, table.header)}"
            )
        columns = {r: index for r, index in columns.items() if index != keys.index(_key(title))}
        columns[role] = keys.index(_key(title))
    _Finder(table, columns).find_the_rest()
    missing = [role for role in ("arrival", "energy_kwh") if role not in columns]
    missing += [] if {"departure", "departure_time", "duration"} & columns.keys() else ["departure"]
    if missing:
        raise InputError(
            f"{table.place(table.header_line)}: no column was recognised as {missing[0]}, among "
            f"{listed(filter(None, table.header), most=20)}. Name it with --column {missing[0]}=TITLE."
        )
    return columns


class _Finder:
    def __init__(self, table: Table, columns: dict[str, int]) -> None:
        self._table = table
        self._columns = columns
        self._sample = table.rows[:: max(len(table.rows) // SAMPLE_ROWS, 1)]

    def find_the_rest(self) -> None:
        for role, words, other in (("arrival", STARTS, ENDS), ("departure", ENDS, "start")):
            self._find(role, words, f"{NOT_TIME} {other}".removesuffix(" to"), _is_date)
            self._find(f"{role}_time", words, NOT_TIME, CLOCK_TIME.fullmatch)
        self._find("arrival", DATES + " time zeit", NOT_TIME, _is_date)
        self._find(
            "arrival_time", "time zeit uhrzeit heure", DURATIONS + " total charging", CLOCK_TIME.fullmatch
        )
        self._find("energy_kwh", ENERGIES, NOT_ENERGY, _is_number)
        self._find("duration", DURATIONS, NOT_THE_STAY, lambda cell: _is_number(cell) or duration(cell))
        self._find("station", STATIONS, f"{NOT_A_NAME} {CONNECTORS}", bool)
        self._find("connector", CONNECTORS, NOT_A_NAME, lambda cell: not _is_date(cell))
        self._find("user", USERS, NOT_A_NAME + " input", bool)

    def _find(self, role: str, wanted: str, unwanted: str, fits: Callable[[str], object]) -> None:
        ranked = sorted(
            (rank, index)
            for index, title in enumerate(self._table.header)
            if (rank := _rank(title[:80], wanted)) is not None and _rank(title[:80], unwanted) is None
        )
        for _, index in ranked if role not in self._columns else ():
            filled = [row[index] for _, row in self._sample if not cells.is_blank(row[index])]
            if index not in self._columns.values() and 2 * sum(bool(fits(cell)) for cell in filled) >= len(
                filled
            ):
                self._columns[role] = index
                return


def _key(title: str) -> str:
    return "".join(words_of(title[:80]))


@lru_cache(maxsize=4096)
def _rank(title: str, stems: str) -> int | None:
    words = words_of(title)
    words += [first + second for first, second in pairwise(words)]  # "plug in", "charge point"
    matches = (
        rank
        for rank, stem in enumerate(stems.split())
        for word in words
        if word.startswith(stem) and (len(stem) > 3 or word[len(stem) :] in ENDINGS)
    )
    return min(matches, default=None)


def _is_date(cell: str) -> bool:
    return not CLOCK_TIME.fullmatch(cell) and bool(
        cells.moment(cell, "day-first") or cells.moment(cell, "month-first")
    )


def _is_number(cell: str) -> bool:
    return cells.number(cell, "point") is not None or cells.number(cell, "comma") is not None
