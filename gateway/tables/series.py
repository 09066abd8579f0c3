"""Reads time series of load, PV output or prices."""

import re
from collections import Counter
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime, timedelta, tzinfo
from itertools import pairwise
from pathlib import Path

from gateway.errors import InputError
from gateway.planning.inputs.series import Series
from gateway.site.energy import SeriesSource
from gateway.site.problems import choose_from, listed, quoted
from gateway.tables import cells
from gateway.tables.files import open_table
from gateway.tables.hints import Hints
from gateway.tables.rows import Table, words_of
from gateway.tables.times import CLOCK_TIME, in_utc, zone_named

TIME_WORDS = {
    "time",
    "timestamp",
    "date",
    "datetime",
    "mtu",
    "zeit",
    "zeitstempel",
    "datum",
    "start",
    "from",
    "von",
    "utc",
}
KIND_WORDS = {
    "price": ("price", "preis", "prix", "tariff"),
    "pv": ("pv", "generation", "solar", "production", "erzeugung", "yield"),
    "load": ("consumption", "load", "verbrauch", "demand", "building", "last"),
}
W_PER_UNIT = {"w": 1.0, "kw": 1e3, "mw": 1e6}
WH_PER_UNIT = {"wh": 1.0, "kwh": 1e3, "mwh": 1e6}


@dataclass
class SeriesFile:
    table: Table
    hints: Hints
    rows: list[tuple[float, list[str]]]  # by the Unix time at which each interval begins
    step_s: float
    value_columns: list[int]
    stamps: str
    skipped: Counter[str] = field(default_factory=Counter)
    warnings: list[str] = field(default_factory=list)

    @property
    def is_regular(self) -> bool:
        return (
            2 * sum(later[0] - earlier[0] == self.step_s for earlier, later in pairwise(self.rows))
            >= len(self.rows)
            > 2
        )

    def kind_of(self, index: int) -> str | None:
        words = words_of(self.table.header[index])
        return next((kind for kind, stems in KIND_WORDS.items() if set(stems) & set(words)), None)

    def series(self, kind: str, column: str | None = None, unit: str | None = None) -> Series:
        """In watts, or for a price per kWh. A blank cell leaves a gap. Raises `InputError`."""
        kind = "price" if kind == "feed_in" else kind
        table, index = self.table, self._column(kind, column)
        scale, mark = self._scale(kind, index, unit), cells.decimal_mark(table, [index], self.hints.decimal)
        points = [(at_s, cells.number(row[index], mark)) for at_s, row in self.rows]
        known = [(at_s, value * scale) for at_s, value in points if value is not None]
        return Series(tuple(at_s for at_s, _ in known), tuple(value for _, value in known), self.step_s)

    def _column(self, kind: str, column: str | None) -> int:
        titles = {self.table.header[index]: index for index in self.value_columns}
        place = self.table.place(self.table.header_line)
        if column:
            found = [index for title, index in titles.items() if words_of(title) == words_of(column)]
            if not found:
                raise InputError(
                    f"{place}: no column of numbers is called {quoted(column)}. {choose_from(column, titles)}"
                )
            return found[0]
        found = [index for index in self.value_columns if self.kind_of(index) == kind] or self.value_columns
        if len(found) != 1:
            raise InputError(f"{place}: the {kind} could be {listed(titles, most=10)}. Name its `column`.")
        return found[0]

    def _scale(self, kind: str, index: int, unit: str | None) -> float:
        title = self.table.header[index]
        words = [*words_of(unit or title), cells.unit_in(self.rows[0][1][index])]
        for word in words:
            if kind == "price" and word in WH_PER_UNIT:
                return 1000 / WH_PER_UNIT[word] / (100 if {"ct", "cent", "cents"} & set(words) else 1)
            if kind != "price" and word in W_PER_UNIT | WH_PER_UNIT:
                return W_PER_UNIT.get(word) or WH_PER_UNIT[word] * 3600 / self.step_s
        example = "EUR/kWh, ct/kWh or EUR/MWh" if kind == "price" else "W, kW, Wh or kWh"
        raise InputError(
            f"{self.table.place(self.table.header_line)}: {quoted(title)} has no unit. "
            f"Put one in that title, or give the series a `unit` in the site or scenario file: {example}."
        )


def read_source(source: SeriesSource, kind: str, directory: Path, hints: Hints) -> tuple[Series, list[str]]:
    """With any warnings. Raises `InputError`."""
    file = read_series(
        directory / source.file, replace(hints, timezone=source.timezone or hints.timezone), source.stamps
    )
    return file.series(kind, source.column, source.unit).scaled(source.scale), file.warnings


def read_series(path: Path, hints: Hints, stamps: str | None = None) -> SeriesFile:
    """`stamps` says whether a row is dated at the start or the end of its interval. Raises `InputError`."""
    table, notes = open_table(path, header_score)
    return series_in(table, str(path), hints, stamps, notes)


def header_score(row: list[str]) -> int:
    return len([cell for cell in row if cell]) if _time_column(row) is not None else 0


def series_in(
    table: Table | None, path: str, hints: Hints, stamps: str | None, notes: list[str]
) -> SeriesFile:
    """Raises `InputError`."""
    index = _time_column(table.header) if table else None
    if table is None or index is None:
        raise InputError(f"{path}: no column of times was found. Call it `time`, in a row of titles.")
    dated, skipped = _dated_rows(table, index, hints)
    gaps_s = Counter((later - earlier).total_seconds() for (earlier, _), (later, _) in pairwise(dated))
    step_s = next((gap_s for gap_s, _ in gaps_s.most_common() if gap_s > 0), None)
    sample = dated[:: max(len(dated) // 200, 1)]
    values = [
        i for i in range(len(table.header)) if i != index and _holds_numbers([row[i] for _, row in sample])
    ]
    if step_s is None or not values:
        raise InputError(
            f"{path}: a series needs a column of numbers, and two rows with readable times. Check the file."
        )
    titled = set(words_of(table.header[index]))
    name = "UTC" if "utc" in titled else "Europe/Berlin" if "cet" in titled else hints.timezone
    if name is None and dated[0][0].tzinfo is None:
        notes.append(f"{path}: its times have no zone, so they were read as UTC. Give --timezone.")
    zone = zone_named(name) if name else UTC
    readings = {
        way: _in_order(dated, zone, step_s * (way == "end"))
        for way in ([stamps] if stamps else ["start", "end"])
    }
    # Only a clock change tells the two apart.
    way = min(
        readings, key=lambda w: len(dated) - sum(b[0] - a[0] == step_s for a, b in pairwise(readings[w]))
    )
    skipped["repeated-time"] += len(dated) - len(readings[way])
    return SeriesFile(table, hints, readings[way], step_s, values, way, +skipped, notes)


def _time_column(header: list[str]) -> int | None:
    found = (index for index, title in enumerate(header) if TIME_WORDS & set(words_of(title[:80])))
    return next(found, None) if len(header) > 1 else None


def _dated_rows(
    table: Table, index: int, hints: Hints
) -> tuple[list[tuple[datetime, list[str]]], Counter[str]]:
    order = cells.date_order(table, [index], hints.dates)
    dated = []
    for _, row in table.rows:
        text = re.split(r" (?:-|\u2013|to) ", row[index])[0]  # an interval is dated by its start
        if (
            index + 1 < len(row)
            and ":" not in text.removesuffix("T00:00:00")
            and CLOCK_TIME.fullmatch(row[index + 1])
        ):
            text = f"{text.removesuffix('T00:00:00')} {row[index + 1]}"
        if (moment := cells.moment(text, order)) and moment.year < 9000:
            dated.append((moment, row))
    if len({moment.tzinfo is None for moment, _ in dated}) > 1:
        raise InputError(f"{table.source}: some times have a zone and some have none. Make them alike.")
    if dated and dated[0][0] > dated[-1][0]:
        dated.reverse()
    return dated, Counter({"unreadable-time": len(table.rows) - len(dated)})


def _holds_numbers(column: list[str]) -> bool:
    filled = [cell for cell in column if not cells.is_blank(cell)]
    return 2 * sum(cells.number(cell, "point") is not None for cell in filled) > len(filled)


def _in_order(
    dated: list[tuple[datetime, list[str]]], zone: tzinfo, back_s: float
) -> list[tuple[float, list[str]]]:
    rows: dict[float, list[str]] = {}
    for moment, row in dated:
        moment -= timedelta(seconds=back_s)
        at = in_utc(moment, zone)
        if at.timestamp() in rows:
            at = in_utc(moment, zone, not_before=at + timedelta(seconds=1))
        rows[at.timestamp()] = (
            row  # the hour that a clock change skips may have an empty row, before the real one
        )
    return sorted(rows.items())
