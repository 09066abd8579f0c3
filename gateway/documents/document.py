"""What a document says, in one language and in no particular format."""

import unicodedata
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal

from gateway.language.speaking import UNKNOWN, Language
from gateway.text_files import printable

# A decimal is shown with just the places that it has, and a time in the zone that it comes with.
Cell = str | int | Decimal | datetime | None


@dataclass(frozen=True, slots=True)
class Column:
    title: str
    is_number: bool = False


@dataclass(frozen=True, slots=True)
class Table:
    title: str
    columns: tuple[Column, ...]
    rows: list[tuple[Cell, ...]]
    totals: tuple[tuple[str, Decimal], ...] = ()  # the last is the one that counts


@dataclass(frozen=True, slots=True)
class Document:
    language: Language
    title: str
    subject: str
    facts: tuple[tuple[str, str], ...]
    tables: tuple[Table, ...]
    notes: tuple[str, ...]

    def shown(self, cell: Cell) -> str:
        return shown(cell, self.language)


def shown(cell: Cell, language: Language) -> str:
    if cell is None:
        return UNKNOWN
    if isinstance(cell, datetime):
        return language.moment(cell)
    if isinstance(cell, str):
        return one_line(cell)
    return f"{Decimal(cell):,f}".translate({ord(","): language.group_sign, ord("."): language.decimal_sign})


def one_line(text: str) -> str:
    """Line breaks become spaces, and other control characters are spelled out."""
    return printable(" ".join(unicodedata.normalize("NFC", text).split()))
