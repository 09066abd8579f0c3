"""Reads a tag list from a CSV or XLSX file."""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from datetime import UTC, datetime, time, timedelta

from gateway.errors import FormError
from gateway.language.text import Text
from gateway.people.tags import LONGEST_TAG, MOST_TAGS, PARENT_PATTERN
from gateway.site.model import MAX_PRIORITY
from gateway.site.problems import MAX_LISTED, listed, quoted
from gateway.tables import cells
from gateway.tables.cells import Conventions, DateOrder, DecimalMark
from gateway.tables.files import open_upload
from gateway.tables.rows import Table, words_of
from gateway.text_files import printable
from gateway.values.tag import Tag, card_key

CARD_TITLES = """idtag tag tagid rfid rfidtag uid idtoken token card cardid cardnumber cardno cardnr carduid cards
    cardnumbers tags rfidcard rfidcards rfidcardnumber rfidnumber rfidno rfidnr rfiduid rfidid rfidcode tagnumber
    badge badgeid badgenumber chip chipid kartennummer kartennummern kartennr kartenid karte karten rfidkarte
    rfidnummer ladekarte ladekartennummer chipnummer transponder carte carterfid numerodecarte numerodebadge
    numerodubadge kaartnummer kaart pasnummer laadpas id"""
HOLDER_TITLES = """name fullname person tenant tenantname driver drivername user username owner holder cardholder
    employee employeename resident mieter mieterin fahrer nutzer benutzer mitarbeiter bewohner inhaber
    karteninhaber eigentumer nom locataire conducteur utilisateur titulaire naam huurder bestuurder gebruiker
    medewerker bewoner"""
NOTE_TITLES = ("description", "note", "notes", "comment", "cardname", "bemerkung", "notiz", "beschreibung")
# The first title of each that the file has is taken.
TITLES: dict[str, Sequence[str]] = {
    "id_tag": CARD_TITLES.split(),
    "name": (*HOLDER_TITLES.split(), *NOTE_TITLES),
    "most_sessions": ("maxactivetransactioncount",),  # SteVe blocks a card by setting this to 0
    "blocked": ("blocked", "isblocked", "disabled", "gesperrt", "bloque", "bloquee", "geblokkeerd"),
    "status": ("status", "active", "enabled", "aktiv", "actif", "actief", "statut"),
    "expires": (
        "expires",
        "expiry",
        "expirydate",
        "expiresat",
        "expiration",
        "validuntil",
        "validto",
        "gultigbis",
        "gueltigbis",
        "ablaufdatum",
        "geldigtot",
    ),
    "priority": ("priority",),
    "energy_kwh": ("energykwh", "needkwh", "kwh", "energy"),
    "stay_h": ("stayh", "stayhours", "stay"),
    "parent": ("parent", "parentidtag", "parenttag", "groupidtoken"),
}
YES = ("true", "yes", "y", "1", "x", "on", "wahr", "ja", "vrai", "oui")
NO = ("false", "no", "n", "0", "off", "falsch", "nein", "faux", "non", "nee")
IS_BLOCKED = {
    "blocked": dict.fromkeys((*YES, "blocked", "gesperrt"), True) | dict.fromkeys(NO, False),
    "status": dict.fromkeys((*YES, "active", "accepted", "enabled", "valid", "aktiv"), False)
    | dict.fromkeys(
        (*NO, "blocked", "inactive", "disabled", "invalid", "expired", "gesperrt", "inaktiv"), True
    ),
}
RANGES = {"priority": (0, MAX_PRIORITY), "energy_kwh": (0, 1000), "stay_h": (0.01, 720)}
# An aside that names a unit of its own, such as "(ct/kWh)", stays part of the title.
_ASIDE = re.compile(r"[(\[](?![^)\]]*\b(ct|cents?|c|p|rp|wh|mwh|min)\b)[^)\]]*[)\]]", re.I)
ROUNDED_BY_EXCEL = re.compile(r"\d([.,]\d+)?E\+\d+", re.I)


def read_tags(
    data: str | bytes,
    source: str,
    conventions: Conventions,
    known: Callable[[str], Tag | None] = lambda _: None,
    key_of: Callable[[str], str] = card_key,
) -> tuple[list[Tag], list[str]]:
    """Returns the tags and any warnings. Raises `InputError`, with one problem a line."""
    table, warnings = open_upload(
        data.encode() if isinstance(data, str) else data,
        source,
        lambda row: len(found) if "id_tag" in (found := columns_in(row, TITLES)) else 0,
    )
    if table is None:
        raise FormError(
            f"{source}: no column is called id_tag. Put a row of titles above the tags.",
            Text("No column is called id_tag. Put a row of titles above the card numbers."),
        )
    cards = CardColumns(table, columns_in(table.header, TITLES), conventions)
    tags: dict[str, Tag] = {}

    def take(row: list[str]) -> None:
        id_tag = row[cards.columns["id_tag"]]
        tag = cards.tag(row, known(id_tag), id_tag)
        if replace(tags.setdefault(key_of(id_tag), tag), id_tag=id_tag) != tag:
            raise ValueError("this tag is also listed further up, with other values. Keep one row.")

    read_rows(table, take)
    return list(tags.values()), warnings + left_out(table, cards.columns.values())


def read_rows(table: Table, take: Callable[[list[str]], None]) -> None:
    """Raises `InputError` with the lines for which `take` raises `ValueError`."""
    if len(table.rows) > MOST_TAGS:
        raise FormError(
            f"{table.source}: the list may hold at most {MOST_TAGS:,} tags. Shorten it.",
            Text("The list may hold at most %(most)s cards.", most=MOST_TAGS),
        )
    if not table.rows:
        raise FormError(
            f"{table.source}: there is no tag below the titles. Check that it was saved whole.",
            Text("There is no card below the titles. Check that the file was saved whole."),
        )
    problems: list[str] = []
    for line, row in table.rows:
        try:
            if any(row[len(table.header) :]):
                raise ValueError(
                    "there are more cells than titles. Put a value that holds the separator in quotes."
                )
            take(row)
        except ValueError as error:
            problems.append(f"{table.place(line)}: {error}")
        if len(problems) == MAX_LISTED:
            break
    if problems:
        raise FormError(
            "\n".join(problems),
            Text("No card was imported. Mend these rows: %(rows)s", rows="\n".join(problems)),
        )


class CardColumns:
    def __init__(self, table: Table, columns: Mapping[str, int], conventions: Conventions) -> None:
        self.columns = columns
        self._conventions = conventions
        numbers = [columns[key] for key in RANGES if key in columns]
        self._mark = cells.decimal_mark(table, numbers, conventions.decimal)
        dates = [columns["expires"]] if "expires" in columns else []
        self._order = cells.date_order(table, dates, conventions.dates)

    def tag(self, row: list[str], known: Tag | None, id_tag: str, *, empty_clears: bool = True) -> Tag:
        """What has no column stays as known: a list of names must not unblock a lost card."""
        own = {key: row[index] for key, index in self.columns.items()} | {"id_tag": id_tag}
        tag = _tag(own, self._conventions, self._mark, self._order)
        filled = (key for key, cell in own.items() if empty_clears or not cells.is_blank(cell))
        stated = {"blocked" if key in ("status", "most_sessions") else key for key in filled}
        return replace(known, **{key: getattr(tag, key) for key in stated}) if known else tag


def columns_in(header: list[str], wanted: Mapping[str, Sequence[str]]) -> dict[str, int]:
    """A title counts whole, or else without what it has in brackets, such as "(hex)"."""
    whole = ["".join(words_of(title[:60])).replace("%", "") for title in header]
    short = ["".join(words_of(_ASIDE.sub("", title[:60]))) for title in header]
    found = {
        key: [titles.index(name) for titles in (whole, short) for name in names if name in titles]
        for key, names in wanted.items()
    }
    return {key: indexes[0] for key, indexes in found.items() if indexes}


def left_out(table: Table, used: Collection[int]) -> list[str]:
    unused = [title for index, title in enumerate(table.header) if title and index not in used]
    return [f"{table.source}: these columns were left out: {listed(unused)}."] if unused else []


def _tag(row: dict[str, str], conventions: Conventions, mark: DecimalMark, order: DateOrder) -> Tag:
    id_tag = row["id_tag"]
    if not (0 < len(id_tag) <= LONGEST_TAG and id_tag.isascii() and id_tag.isprintable()):
        raise ValueError(f"a tag has 1 to {LONGEST_TAG} plain letters, digits or signs. Correct it.")
    if ROUNDED_BY_EXCEL.fullmatch(id_tag):
        raise ValueError(
            f"a spreadsheet has rounded the tag to {id_tag}. Format the column as text, and retype it."
        )
    row = {key: cell for key, cell in row.items() if not cells.is_blank(cell)}
    amounts = {key: _amount(key, row[key], mark) for key in RANGES if key in row}
    return Tag(
        id_tag,
        printable(" ".join(row["name"].split()))[:200] if "name" in row else None,
        any(_is_blocked(key, row[key]) for key in IS_BLOCKED if key in row)
        or _allows_none(row.get("most_sessions")),
        _expiry(row["expires"], conventions, order) if "expires" in row else None,
        round(amounts.get("priority", 0)),
        amounts.get("energy_kwh"),
        amounts.get("stay_h"),
        _parent(row["parent"]) if "parent" in row else None,
    )


def _allows_none(most_sessions: str | None) -> bool:
    count = cells.number(most_sessions.replace(",", "."), "point") if most_sessions else 1
    if count is None:
        raise ValueError(f"the count of sessions is {quoted(most_sessions or '')}. Give a number; 0 blocks.")
    return count == 0


def _parent(cell: str) -> str:
    if not re.fullmatch(PARENT_PATTERN, cell):
        raise ValueError(
            f"parent is {quoted(cell)}. Use up to 20 plain letters, digits or signs, or leave it empty."
        )
    return cell


def _amount(key: str, cell: str, mark: DecimalMark) -> float:
    value, (lowest, highest) = cells.number(cell, mark), RANGES[key]
    if value is None or not lowest <= value <= highest or cells.unit_in(cell) not in ("", key.split("_")[-1]):
        raise ValueError(
            f"{key} is {quoted(cell)}. Give a number from {lowest} to {highest}, or leave it empty."
        )
    return value


def _is_blocked(key: str, cell: str) -> bool:
    if cell.lower() not in IS_BLOCKED[key]:
        raise ValueError(f"{key} is {quoted(cell)}. Write yes or no.")
    return IS_BLOCKED[key][cell.lower()]


def _expiry(cell: str, conventions: Conventions, order: DateOrder) -> datetime | None:
    expires = cells.moment(cell, order)
    if expires is None:
        raise ValueError(f"expires is {quoted(cell)}. Write a date such as 2027-12-31, or leave it empty.")
    if expires.year == 9999:
        return None  # the usual way to write "never"
    if expires.time() == time() and ":" not in cell:
        expires += timedelta(days=1)  # valid through that day
    return expires.replace(tzinfo=expires.tzinfo or conventions.zone, microsecond=0).astimezone(UTC)
