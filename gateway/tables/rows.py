"""Finds the separator and the header of a CSV file, past any title rows."""

import csv
import io
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import islice

from gateway.errors import InputError

SEPARATORS = ",;\t|"
HEADER_WITHIN_ROWS = 50
MOST_COLUMNS = 1000
MOST_ROWS = 1_000_000
_FORMULA_TEXT = re.compile(r'="(.*)"')  # keeps Excel from eating leading zeros
_NOT_DATA = re.compile(r"```\w*|(grand )?totals?:?|sum(me)?:?", re.I)
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff"))

Row = tuple[int, list[str]]  # with its line
Score = Callable[[list[str]], int]  # how much a row looks like the header; 0 if not at all


@dataclass(frozen=True, slots=True)
class Table:
    source: str
    header_line: int
    header: list[str]
    rows: list[Row]  # each at least as long as the header
    separator: str | None  # None for a workbook

    def column(self, index: int) -> list[str]:
        return [cells[index] for _, cells in self.rows]

    def place(self, line: int) -> str:
        return f"{self.source}, line {line}"


def words_of(title: str) -> list[str]:
    """A column's title in lower case, without accents or punctuation, and split at changes of case."""
    plain = "".join(c for c in unicodedata.normalize("NFKD", title) if not unicodedata.combining(c))
    plain = re.sub(r"(?i)(kwh|mwh|kw|soc|evse|rfid)", lambda match: f" {match[0].lower()} ", plain)
    return re.findall(r"[^\W_]+|%", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", plain).lower())


def read_csv(text: str, source: str, score: Score) -> Table | None:
    """None if no row looks like a header. Raises `InputError`."""

    def fit(separator: str) -> tuple[int, int]:
        try:
            rows = islice(_rows(text, separator, source), HEADER_WITHIN_ROWS)
            return max(((score(cells), len(cells)) for _, cells in rows), default=(0, 0))
        except InputError:
            return (0, 0)

    separator = max(SEPARATORS, key=fit)
    return table_of(_rows(text, separator, source), source, score, separator)


def table_of(rows: Iterable[Row], source: str, score: Score, separator: str | None) -> Table | None:
    filled = list(islice(rows, MOST_ROWS + 1))
    if len(filled) > MOST_ROWS:
        raise InputError(f"{source}: there are more than {MOST_ROWS:,} rows. Split the file.")
    scores = [score(cells) for _, cells in filled[:HEADER_WITHIN_ROWS]]
    if not any(scores):
        return None
    index = scores.index(max(scores))
    line, header = filled[index]
    body = [
        (number, cells + [""] * (len(header) - len(cells)))
        for number, cells in filled[index + 1 :]
        if cells != header and not _NOT_DATA.fullmatch(cells[0])  # exports that were joined repeat it
    ]
    return Table(source, line, header, body, separator)


def cleaned(cell: str) -> str:
    cell = cell.strip() if cell.isascii() else cell.translate(_INVISIBLE).strip()
    if cell.startswith("=") and (match := _FORMULA_TEXT.fullmatch(cell)):
        return match[1]
    return cell[1:] if cell.startswith("'") and not cell.endswith("'") else cell


def _rows(text: str, separator: str, source: str) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for raw in reader:
            if len(raw) > MOST_COLUMNS:
                raise InputError(f"{source}, line {line}: more than {MOST_COLUMNS} columns. Remove some.")
            cells = [cleaned(cell) for cell in raw]
            if any(cells):
                yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{source}, line {line}: {error}. Look for a quote that is not closed.") from None
