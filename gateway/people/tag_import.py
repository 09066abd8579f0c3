"""Reads a tag list from a CSV file."""

import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from datetime import UTC, datetime, time, timedelta

from gateway.errors import FormError
from gateway.language.text import Text
from gateway.people.tags import LONGEST_TAG, MOST_TAGS, PARENT_PATTERN
from gateway.site.model import MAX_PRIORITY
from gateway.site.problems import MAX_LISTED, listed, quoted
from gateway.tables import cells
from gateway.tables.cells import Conventions, DateOrder, DecimalMark
from gateway.tables.rows import Table, read_csv, words_of
from gateway.text_files import printable
from gateway.values.tag import Tag

# The first title of each that the file has is taken.
TITLES = {
    "id_tag": ("idtag", "tag", "tagid", "rfid", "rfidtag", "uid", "idtoken", "token", "card", "cardid", "id"),
    "name": ("name", "driver", "user", "owner", "description", "note"),
    "blocked": ("blocked", "isblocked", "disabled"),
    "status": ("status", "active", "enabled"),
    "expires": ("expires", "expiry", "expirydate", "expiresat", "expiration", "validuntil", "validto"),
    "priority": ("priority",),
    "energy_kwh": ("energykwh", "needkwh", "kwh", "energy"),
    "stay_h": ("stayh", "stayhours", "stay"),
    "parent": ("parent", "parentidtag", "parenttag", "groupidtoken"),
}
YES = ("true", "yes", "y", "1", "x", "on", "wahr", "ja", "vrai", "oui")
NO = ("false", "no", "n", "0", "off", "falsch", "nein", "faux", "non")
IS_BLOCKED = {
    "blocked": dict.fromkeys((*YES, "blocked"), True) | dict.fromkeys(NO, False),
    "status": dict.fromkeys((*YES, "active", "accepted", "enabled", "valid"), False)
    | dict.fromkeys((*NO, "blocked", "inactive", "disabled", "invalid", "expired"), True),
}
RANGES = {"priority": (0, MAX_PRIORITY), "energy_kwh": (0, 1000), "stay_h": (0.01, 720)}
_ROUNDED_BY_EXCEL = re.compile(r"\d([.,]\d+)?E\+\d+", re.I)


def read_tags(
    text: str, source: str, conventions: Conventions, known: Callable[[str], Tag | None] = lambda _: None
) -> tuple[list[Tag], list[str]]:
    """Returns the tags and any warnings. Raises `InputError`, with one problem a line."""
    if text.count("\n") > 4 * MOST_TAGS:
        raise FormError(
            f"{source}: the list may hold at most {MOST_TAGS:,} tags. Shorten it.",
            Text("The list may hold at most %(most)s cards.", most=MOST_TAGS),
        )
    table = read_csv(text, source, lambda row: len(found) if "id_tag" in (found := _columns(row)) else 0)
    if table is None:
        raise FormError(
            f"{source}: no column is called id_tag. Put a row of titles above the tags.",
            Text("No column is called id_tag. Put a row of titles above the card numbers."),
        )
    columns = _columns(table.header)
    mark = cells.decimal_mark(table, [columns[key] for key in RANGES if key in columns], conventions.decimal)
    order = cells.date_order(table, [columns["expires"]] if "expires" in columns else [], conventions.dates)
    tags: dict[str, Tag] = {}
    problems: list[str] = []
    for line, row in table.rows:
        try:
            if any(row[len(table.header) :]):
                raise ValueError(
                    "there are more cells than titles. Put a value that holds the separator in quotes."
                )
            tag = _tag({key: row[index] for key, index in columns.items()}, conventions, mark, order)
            if tags.setdefault(tag.id_tag.casefold(), tag) != tag:
                raise ValueError("this tag is also listed further up, with other values. Keep one row.")
        except ValueError as error:
            problems.append(f"{table.place(line)}: {error}")
        if len(problems) == MAX_LISTED:
            break
    if problems:
        raise FormError(
            "\n".join(problems),
            Text("No card was imported. Mend these rows: %(rows)s", rows="\n".join(problems)),
        )
    if not tags:
        raise FormError(
            f"{source}: there is no tag below the titles. Check that it was saved whole.",
            Text("There is no card below the titles. Check that the file was saved whole."),
        )
    return [_keeping_unstated(tag, known(key), columns) for key, tag in tags.items()], _warnings(
        table, columns
    )


def _keeping_unstated(tag: Tag, known: Tag | None, columns: Mapping[str, int]) -> Tag:
    """A list of names must not unblock a lost card."""
    stated = {"blocked" if key == "status" else key for key in columns}
    return (
        replace(tag, **{key: getattr(known, key) for key in TITLES.keys() - stated - {"status"}})
        if known
        else tag
    )


def _columns(header: list[str]) -> dict[str, int]:
    titles = ["".join(words_of(title[:60])) for title in header]
    found = {key: [titles.index(name) for name in names if name in titles] for key, names in TITLES.items()}
    return {key: indexes[0] for key, indexes in found.items() if indexes}


def _warnings(table: Table, columns: Mapping[str, int]) -> list[str]:
    unused = [title for index, title in enumerate(table.header) if title and index not in columns.values()]
    return [f"{table.source}: these columns were left out: {listed(unused)}."] if unused else []


def _tag(row: dict[str, str], conventions: Conventions, mark: DecimalMark, order: DateOrder) -> Tag:
    id_tag = row["id_tag"]
    if not (0 < len(id_tag) <= LONGEST_TAG and id_tag.isascii() and id_tag.isprintable()):
        raise ValueError(f"a tag has 1 to {LONGEST_TAG} plain letters, digits or signs. Correct it.")
    if _ROUNDED_BY_EXCEL.fullmatch(id_tag):
        raise ValueError(
            f"a spreadsheet has rounded the tag to {id_tag}. Format the column as text, and retype it."
        )
    row = {key: cell for key, cell in row.items() if not cells.is_blank(cell)}
    amounts = {key: _amount(key, row[key], mark) for key in RANGES if key in row}
    return Tag(
        id_tag,
        printable(" ".join(row["name"].split()))[:200] if "name" in row else None,
        any(_is_blocked(key, row[key]) for key in IS_BLOCKED if key in row),
        _expiry(row["expires"], conventions, order) if "expires" in row else None,
        round(amounts.get("priority", 0)),
        amounts.get("energy_kwh"),
        amounts.get("stay_h"),
        _parent(row["parent"]) if "parent" in row else None,
    )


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
