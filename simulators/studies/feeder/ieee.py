"""Reads a feeder in the CSV layout of the IEEE European Low Voltage Test Feeder."""

import math
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TypeVar

from gateway.errors import InputError
from gateway.site.problems import quoted
from gateway.tables import cells
from gateway.tables.rows import read_csv, words_of
from gateway.text_files import read_text
from simulators.studies.feeder.network import Feeder, House, Line, Transformer

T = TypeVar("T")

MAX_FILE_BYTES = 20_000_000
METRES = {"m": 1.0, "km": 1000.0, "ft": 0.3048, "kft": 304.8, "mi": 1609.344}
PHASES = {"a": 0, "b": 1, "c": 2, "abc": None}
MINUTES = 1440


class _Row:
    def __init__(self, place: str, values: dict[str, str]) -> None:
        self._place = place
        self._values = values

    def text(self, title: str) -> str:
        if not (value := self._values.get("".join(words_of(title)))):
            raise InputError(f"{self._place}: there is no value for {title}. Add it.")
        return value

    def number(self, title: str) -> float:
        if (value := cells.number(self.text(title), "comma" if "," in self.text(title) else "point")) is None:
            raise InputError(f"{self._place}: {title} is {quoted(self.text(title))}. Write a number.")
        return value

    def one_of(self, title: str, choices: Mapping[str, T]) -> T:
        if (key := self.text(title).lower()) not in choices:
            raise InputError(f"{self._place}: {title} {quoted(self.text(title))} is not defined. Correct it.")
        return choices[key]


def read_feeder(folder: Path) -> Feeder:
    """Raises `InputError`."""
    codes = {row.text("Name").lower(): row for row in _rows(folder / "LineCodes.csv", "Name")}
    lines = []
    for row in _rows(folder / "Lines.csv", "Name"):
        code = row.one_of("LineCode", codes)
        share = row.number("Length") * row.one_of("Units", METRES) / code.one_of("Units", METRES)
        z1, z0 = (complex(code.number(f"R{n}"), code.number(f"X{n}")) * share for n in "10")
        lines.append(Line(row.text("Bus1").lower(), row.text("Bus2").lower(), z1, z0))
    shapes = {row.text("Name").lower(): row for row in _rows(folder / "LoadShapes.csv", "Name")}
    buses = {bus: bus for line in lines for bus in (line.start, line.end)}
    houses = tuple(
        House(
            row.text("Name"),
            row.one_of("Bus", buses),
            row.one_of("phases", PHASES),
            min(max(row.number("PF"), 0.1), 1.0),
            _profile_w(folder, row.one_of("Yearly", shapes), row.number("kW")),
        )
        for row in _rows(folder / "Loads.csv", "Name")
    )
    return Feeder(_transformer(folder, buses), tuple(lines), houses)


def _rows(path: Path, first_title: str) -> Iterator[_Row]:
    text = read_text(path, max_bytes=MAX_FILE_BYTES).text
    table = read_csv(text, str(path), lambda row: int(len(row) > 1 and row[0].lower() == first_title.lower()))
    if table is None or not table.rows:
        raise InputError(
            f"{path}: there are no rows beneath a title {first_title}. Use the IEEE feeder's layout."
        )
    keys = ["".join(words_of(title)) for title in table.header]
    for line, row in table.rows:
        if not row[0].startswith("#"):
            yield _Row(table.place(line), dict(zip(keys, row, strict=False)))


def _profile_w(folder: Path, shape: _Row, rated_kw: float) -> tuple[float, ...]:
    path = folder / "Load Profiles" / Path(shape.text("File")).name
    scale = 1000 * (1.0 if shape.text("useactual").lower() in ("true", "yes") else rated_kw)
    values = [scale * row.number("mult") for row in _rows(path, "time")]
    interval = max(shape.number("minterval"), 1e-3)
    return tuple(values[int(minute / interval) % len(values)] for minute in range(MINUTES))


def _transformer(folder: Path, buses: dict[str, str]) -> Transformer:
    row, path = next(_rows(folder / "Transformer.csv", "Name")), folder / "Source.csv"
    pairs = re.findall(r"(\w+) *= *([\d.]+)", read_text(path, max_bytes=MAX_FILE_BYTES).text)
    source = _Row(str(path), {"".join(words_of(key)): value for key, value in pairs})
    return Transformer(
        row.one_of("bus2", buses),
        row.number("MVA") * 1e6,
        row.number("kV_pri") * 1000,
        row.number("kV_sec") * 1000,
        row.number("%XHL") / 100,
        row.number("% resistance") / 100,
        source.number("pu"),
        math.sqrt(3) * source.number("Voltage") * 1000 * source.number("ISC3"),
    )
