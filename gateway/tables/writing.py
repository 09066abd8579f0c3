"""Text for a CSV file that a spreadsheet may open."""

import csv
from collections.abc import Iterable
from datetime import datetime, tzinfo
from typing import TextIO

from gateway.text_files import printable


def inert(text: str) -> str:
    """So that it cannot be taken for a formula. Our own reader drops the mark again."""
    text = printable(text)
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def write_csv(rows: Iterable[Iterable[object]], file: TextIO, zone: tzinfo) -> None:
    def cell(value: object) -> object:
        if isinstance(value, datetime):
            return value.astimezone(zone).isoformat(timespec="seconds")
        return inert(value) if isinstance(value, str) else value

    csv.writer(file).writerows(map(cell, row) for row in rows)
