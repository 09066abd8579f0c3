"""Reads people and their cards from a CSV or XLSX file. Rows of one name, or one person id, are one person."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime
from decimal import Decimal
from typing import Any

import msgspec

from gateway.errors import FormError
from gateway.language.text import Text
from gateway.people import tag_import
from gateway.people.directory import MOST_GROUPS, Directory
from gateway.people.enrolment import given_to, new_id, new_link_key
from gateway.people.tag_import import HOLDER_TITLES, NOTE_TITLES, CardColumns, columns_in
from gateway.site.problems import quoted
from gateway.tables import cells
from gateway.tables.cells import Conventions
from gateway.tables.files import open_upload
from gateway.tables.rows import Table
from gateway.values.person import (
    EMAIL_PATTERN,
    ID_PATTERN,
    LONGEST_NAME,
    NAME_PATTERN,
    REMOVED_PREFIX,
    Group,
    Person,
)
from gateway.values.tag import Tag

TITLES = {
    "id": "personid employeeid employeenumber tenantid tenantnumber personalnummer personalnr mieternummer",
    "name": HOLDER_TITLES,
    "first_name": "firstname givenname vorname prenom voornaam",
    "last_name": "lastname surname familyname nachname familienname nomdefamille achternaam",
    "email": "email mail emailaddress mailaddress emailadresse mailadresse courriel emailadres",
    "group": "group department gruppe abteilung groupe groep afdeling",
    "language": "language sprache langue taal",
    "own_chargers": "ownchargers owncharger eigenewallbox",
    "chargers": "allowedchargers erlaubtewallboxen",
    "price_per_kwh": "priceperkwh pricekwh price preisprokwh preisjekwh preiskwh preis prixparkwh prijsperkwh",
    "margin_per_kwh": "marginperkwh margin aufschlag",
    "monthly_fee": "monthlyfee fee grundgebuhr monatsgebuhr",
    "tax_percent": "taxpercent tax vat mwst ust tva btw",
    "budget_kwh": "budgetkwh monthlybudgetkwh monatsbudgetkwh",
    "energy_kwh": " ".join(tag_import.TITLES["energy_kwh"]),
    "stay_h": " ".join(tag_import.TITLES["stay_h"]),
}
PRICE_RANGES = {"price_per_kwh": 1000, "margin_per_kwh": 1000, "monthly_fee": 100_000, "tax_percent": 100}
AMOUNT_RANGES = {"budget_kwh": 1_000_000, "energy_kwh": 1000, "stay_h": 720}
LANGUAGES = {
    word: words.split()[0]
    for words in ("en english englisch", "de german deutsch", "fr french français", "nl dutch nederlands")
    for word in words.split()
}
_PERSON_TITLES = {key: tuple(names.split()) for key, names in TITLES.items()}
_CARD_TITLES = {key: names for key, names in tag_import.TITLES.items() if key not in TITLES} | {
    "id_tag": tuple(name for name in tag_import.TITLES["id_tag"] if name != "id"),  # often a row's number
    "name": NOTE_TITLES,
}
_BETWEEN_ITEMS = re.compile(r"\s*(?:[,;|\n]|\s/\s)\s*")


@dataclass(slots=True)
class Imported:
    people: list[Person] = field(default_factory=list)
    groups: list[Group] = field(default_factory=list)  # the new ones
    tags: list[Tag] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def read_people(
    data: bytes,
    source: str,
    conventions: Conventions,
    directory: Directory,
    chargers: Collection[str],
    now: datetime,
) -> Imported:
    """What the file leaves out or empty stays as it is. Raises `InputError`, with one problem a line."""
    table, warnings = open_upload(data, source, _score)
    if table is None:
        raise FormError(
            f"{source}: no column is called Name or Card number. Put a row of titles above the people.",
            Text("No column is called Name or Card number. Put a row of titles above the people."),
        )
    reading = _Reading(table, conventions, directory, chargers, now)
    tag_import.read_rows(table, reading.take)
    used = [*reading.columns.values(), *reading.cards.columns.values()]
    return Imported(
        list(reading.people.values()),
        [group for group in reading.groups if group.id not in directory.groups],
        list(reading.tags.values()),
        warnings + tag_import.left_out(table, used),
    )


def _score(header: list[str]) -> int:
    person, card = columns_in(header, _PERSON_TITLES), columns_in(header, _CARD_TITLES)
    return len(person) + len(card) if "id_tag" in card or person.keys() & {"name", "last_name"} else 0


class _Reading:
    def __init__(
        self,
        table: Table,
        conventions: Conventions,
        directory: Directory,
        chargers: Collection[str],
        now: datetime,
    ) -> None:
        self.columns = columns_in(table.header, _PERSON_TITLES)
        self.cards = CardColumns(table, columns_in(table.header, _CARD_TITLES), conventions)
        self.people: dict[str, Person] = {}
        self.groups = list(directory.groups.values())
        self.tags: dict[str, Tag] = {}
        numbers = [self.columns[key] for key in PRICE_RANGES | AMOUNT_RANGES if key in self.columns]
        self._mark = cells.decimal_mark(table, numbers, conventions.decimal)
        self._directory, self._chargers, self._now = directory, chargers, now
        self._stated: dict[str, dict[str, Any]] = {}  # by person, in the rows so far
        self._named: dict[str, list[str]] = {}
        for person in directory.all():
            self._named.setdefault(_plain(person.name), []).append(person.id)

    def take(self, row: list[str]) -> None:
        """Raises `ValueError`."""
        own = {key: row[index] for key, index in self.columns.items() if not cells.is_blank(row[index])}
        cell = row[self.cards.columns["id_tag"]] if "id_tag" in self.cards.columns else ""
        numbers = [] if cells.is_blank(cell) else _items(cell)
        person = self._person(own) if own or not numbers else None
        for number in numbers:
            known = self._directory.tags.get(number)
            if person:
                known = given_to(self._directory, number, person.id)
            tag = self.cards.tag(row, known, number, empty_clears=False)
            tag = replace(tag, id_tag=known.id_tag) if known else tag
            earlier = self.tags.setdefault(self._directory.tags.key_of(number), tag)
            if replace(earlier, id_tag=tag.id_tag) != tag:
                raise ValueError("this card is also listed further up, with other values. Keep one row.")

    def _person(self, row: Mapping[str, str]) -> Person:
        parts = (row.get("first_name", ""), row.get("last_name") or row.get("name", ""))
        name = " ".join(" ".join(parts).split())
        if not _is_name(name):
            raise ValueError(f"a name has 1 to {LONGEST_NAME} printable characters. Correct it.")
        person_id = self._id_of(name, row.get("id"))
        stated, before = self._values(row) | {"name": name}, self._stated.setdefault(person_id, {})
        for key, value in stated.items():
            if before.setdefault(key, value) != value and key != "name":
                raise ValueError(
                    f"{quoted(name)} is also listed further up, with another {key}. "
                    "If these are two people, tell them apart in a column Person id."
                )
        if before.keys() >= {"price_per_kwh", "margin_per_kwh"}:
            raise ValueError("there is both a fixed price and a margin. Keep one.")
        if before.keys() & {"price_per_kwh", "margin_per_kwh"}:
            stated = {"price_per_kwh": None, "margin_per_kwh": None} | before
        known = self.people.get(person_id) or self._directory.get(person_id)
        known = known or Person(id=person_id, name=name, created=self._now, link_key=new_link_key())
        self.people[person_id] = msgspec.structs.replace(known, **stated | before)
        return self.people[person_id]

    def _id_of(self, name: str, stated: str | None) -> str:
        if stated:
            if not re.fullmatch(ID_PATTERN, stated) or stated.startswith(REMOVED_PREFIX):
                raise ValueError(f"the person id is {quoted(stated)}. Use up to 64 letters, digits or . _ -")
            return stated
        ids = self._named.setdefault(_plain(name), [new_id()])
        if len(ids) > 1:
            raise ValueError(f"several people are called {quoted(name)}. Add a column Person id.")
        return ids[0]

    def _values(self, row: Mapping[str, str]) -> dict[str, Any]:
        values: dict[str, Any] = {
            key: self._number(key, row[key], most) for key, most in AMOUNT_RANGES.items() if key in row
        }
        for key, most in PRICE_RANGES.items():
            if key in row:
                values[key] = Decimal(str(round(self._number(key, row[key], most), 6)))
        for key in row.keys() & {"chargers", "own_chargers"}:
            values[key] = tuple(_items(row[key]))
            if unknown := [charger for charger in values[key] if charger not in self._chargers]:
                raise ValueError(f"the site has no charger {quoted(unknown[0])}. Give its id.")
        if email := row.get("email"):
            if len(email) > 254 or not re.fullmatch(EMAIL_PATTERN, email):
                raise ValueError(f"{quoted(email)} is no mail address. Correct it, or leave it empty.")
            values["email"] = email
        if spoken := row.get("language"):
            values["language"] = LANGUAGES.get(re.split("[-_]", spoken.lower())[0])
            if values["language"] is None:
                raise ValueError(f"the language is {quoted(spoken)}. Write en, de, fr or nl.")
        if group := row.get("group"):
            values["group_id"] = self._group(" ".join(group.split())).id
        return values

    def _number(self, key: str, cell: str, most: int) -> float:
        value, unit = cells.number(cell, self._mark), cells.unit_in(cell)
        if value is None or not 0 <= value <= most or (key == "stay_h" and not value):
            raise ValueError(f"{key} is {quoted(cell)}. Give a number from 0 to {most}, or leave it empty.")
        is_cents = re.match(r"(?i)ct|cent|c\b|p\b|rp|¢", unit)
        if is_cents if key in PRICE_RANGES else unit not in ("", key.split("_")[-1]):
            raise ValueError(f"{key} is {quoted(cell)}. Give it in kWh, hours or whole units of money.")
        return value

    def _group(self, name: str) -> Group:
        for group in self.groups:
            if _plain(name) in (_plain(group.name), _plain(group.id)):
                return group
        if not _is_name(name) or len(self.groups) > MOST_GROUPS:
            raise ValueError(f"there may be {MOST_GROUPS} groups, named in up to {LONGEST_NAME} characters.")
        self.groups.append(Group(id=new_id("g"), name=name))
        return self.groups[-1]


def _is_name(text: str) -> bool:
    return 0 < len(text) <= LONGEST_NAME and re.fullmatch(NAME_PATTERN, text) is not None


def _plain(name: str) -> str:
    return " ".join(name.casefold().split())


def _items(cell: str) -> list[str]:
    if tag_import.ROUNDED_BY_EXCEL.fullmatch(cell):
        return [cell]  # its comma separates nothing
    return [item for item in _BETWEEN_ITEMS.split(cell) if item]
