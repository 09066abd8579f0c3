"""Numbers and dates as people write them. A file is judged as a whole, and nothing ambiguous is guessed."""

import math
import re
import unicodedata
import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, tzinfo
from typing import Literal

from dateutil import parser

from gateway.errors import InputError
from gateway.tables.rows import Table

DateOrder = Literal["day-first", "month-first"]
DecimalMark = Literal["point", "comma"]

BLANKS = frozenset(
    {"", "-", "--", "\u2013", "\u2014", "na", "n/a", "n/e", "#n/a", "nan", "nat", "null", "none"}
)
LONGEST_CELL = 100
_SPACES = dict.fromkeys(map(ord, " \u00a0\u202f\u2009'\u2019")) | {0x2212: "-"}
_NUMBER = re.compile(r"[+-]?[\d.,]*\d[.,]?(?:[eE][+-]?\d+)?")
_COULD_BE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = {
    "point": re.compile(r"[+-]?\d{1,3}(?:,\d{2,3})*,\d{3}(?:\.\d*)?"),
    "comma": re.compile(r"[+-]?\d{1,3}(?:\.\d{3})+(?:,\d*)?"),
}
_NUMERIC_DATE = re.compile(r"(\d{1,2})([./-]) ?(\d{1,2})\2 ?(\d{4}|\d{2})(?!\d)")
_NAMED_OFFSET = re.compile(r"\(?\b(?:UTC|GMT) ?(?=[+-]\d)|\)$", re.I)  # dateutil reads its sign backwards
_ZONES_S = {"CET": 3600, "CEST": 7200, "MEZ": 3600, "MESZ": 7200, "EET": 7200, "EEST": 10_800} | {
    "PST": -28_800, "PDT": -25_200, "MST": -25_200, "MDT": -21_600, "EST": -18_000, "EDT": -14_400,
}  # fmt: skip
_EXCEL_EPOCH = datetime(1899, 12, 30)  # noqa: DTZ001


@dataclass(frozen=True, slots=True)
class Conventions:
    """What the user has said about a file."""

    zone: tzinfo = UTC
    dates: DateOrder | None = None
    decimal: DecimalMark | None = None


def is_blank(cell: str) -> bool:
    return cell.lower() in BLANKS


def decimal_mark(table: Table, columns: Iterable[int], stated: DecimalMark | None) -> DecimalMark:
    """Raises `InputError` if the columns hold only numbers such as 1,250, which read both ways."""
    if stated:
        return stated
    votes = {"point": 0, "comma": 0}
    doubtful: tuple[int, str] | None = None
    for index in columns:
        for line, cells in table.rows:
            text = _bare_number(cells[index])
            mark = text[max(text.rfind("."), text.rfind(",")) :][:1]
            if mark not in (".", ",") or not _NUMBER.fullmatch(text):
                continue
            if _COULD_BE_THOUSANDS.fullmatch(text):
                # A point is a decimal point, except where semicolons suggest a country that groups with it.
                if mark == "," or table.separator == ";":
                    doubtful = doubtful or (line, text)
            else:
                votes["comma" if (mark == ",") == (text.count(mark) == 1) else "point"] += 1
    if doubtful and not any(votes.values()):
        raise InputError(
            f"{table.place(doubtful[0])}: {doubtful[1]} could have a decimal mark or a thousands separator. "
            "Say which mark is the decimal one with the option `decimal`: point or comma."
        )
    return "comma" if votes["comma"] > votes["point"] else "point"


def number(cell: str, mark: DecimalMark) -> float | None:
    """None if it is not a finite number. A unit after it is left to the caller."""
    text = _bare_number(cell)
    if not _NUMBER.fullmatch(text):
        return None
    if _GROUPED[mark].fullmatch(text):
        text = text.replace("," if mark == "point" else ".", "")
    try:
        value = float(text.replace(",", "."))
    except ValueError:
        return None
    return value if math.isfinite(value) else None


def unit_in(cell: str) -> str:
    match = re.search(r"(?<=[\d\s])[a-z%]{1,4}$", cell[:LONGEST_CELL], re.I)
    return match[0].lower() if match else ""


def date_order(table: Table, columns: Iterable[int], stated: DateOrder | None) -> DateOrder:
    """Raises `InputError` if no date in the columns settles it."""
    if stated:
        return stated
    seen: dict[DateOrder, int] = {}
    doubtful: tuple[int, str] | None = None
    for index in columns:
        for line, cells in table.rows:
            if match := _NUMERIC_DATE.match(cells[index]):
                first, second = int(match[1]), int(match[3])
                if second > 12 >= first:
                    seen.setdefault("month-first", line)
                elif first > 12 >= second or match[2] == ".":
                    seen.setdefault("day-first", line)
                elif first != second:
                    doubtful = doubtful or (line, match[0])
    cure = "Say which with the option `dates`: day-first or month-first."
    if len(seen) == 2:
        raise InputError(
            f"{table.place(seen['day-first'])}: the day comes first here, but the month on line "
            f"{seen['month-first']}. {cure}"
        )
    if doubtful and not seen:
        raise InputError(
            f"{table.place(doubtful[0])}: in {doubtful[1]} the day or the month may come first. {cure}"
        )
    return next(iter(seen), "day-first")


def moment(cell: str, order: DateOrder) -> datetime | None:
    """Naive if the cell names no zone; None if it is not a whole date."""
    if len(cell) > LONGEST_CELL:
        return None
    try:
        found = _counted(cell) or _written(cell, order)
        if found and found.tzinfo:
            found.utcoffset()  # refuses an offset of a day or more
    except (ValueError, OverflowError, ArithmeticError):
        return None
    return found if found and 1971 <= found.year <= 9999 else None


def _bare_number(cell: str) -> str:
    cell = unicodedata.normalize("NFKC", cell[:LONGEST_CELL])
    return cell[: len(cell) - len(unit_in(cell))].translate(_SPACES)


def _counted(cell: str) -> datetime | None:
    """A spreadsheet's day number, or Unix time."""
    if re.fullmatch(r"[3-7]\d{4}([.,]\d+)?", cell):
        return _EXCEL_EPOCH + timedelta(seconds=round(float(cell.replace(",", ".")) * 86_400))
    if re.fullmatch(r"[12]\d{9}(\.\d+|\d{3})?", cell):
        return datetime.fromtimestamp(float(cell) / (1000 if len(cell) == 13 and "." not in cell else 1), UTC)
    return None


def _written(cell: str, order: DateOrder) -> datetime | None:
    try:
        return datetime.fromisoformat(cell)
    except ValueError:
        pass
    if match := _NUMERIC_DATE.match(cell):
        day, month = (match[1], match[3]) if order == "day-first" else (match[3], match[1])
        year = match[4] if len(match[4]) == 4 else f"20{match[4]}"
        cell = f"{year}-{month:0>2}-{day:0>2} {cell[match.end() :].lstrip(', T')}"
    cell = re.sub(r"(?<= \d\d)\.(\d\d)(?:\.(\d\d))?$", lambda m: f":{m[1]}:{m[2] or '00'}", cell.strip())
    if is_midnight := bool(re.search(r"[ T]24:00(:00)?$", cell)):
        cell = cell.replace("24:00", "00:00", 1)
    try:
        found = datetime.fromisoformat(cell)
    except ValueError:
        if re.match(r"\d{4}[./-]0*(1[3-9]|[2-9]\d)", cell):
            return None  # dateutil would swap the day and the month
        with warnings.catch_warnings():
            warnings.simplefilter("error")  # an unknown zone name
            try:
                # It fills in what is missing from the default, so two defaults reveal a partial date.
                found, check = (
                    parser.parse(_NAMED_OFFSET.sub("", cell), default=default, tzinfos=_ZONES_S)
                    for default in (_EXCEL_EPOCH.replace(day=1), _EXCEL_EPOCH.replace(1900, 1, 2))
                )
            except Warning:
                return None
        if found != check:
            return None
    return found + timedelta(days=is_midnight)
