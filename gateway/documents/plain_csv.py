"""A document as CSV, the way a spreadsheet in the reader's language expects it."""

import csv
from collections.abc import Iterator, Sequence
from decimal import Decimal
from io import StringIO

from gateway.documents.document import Cell, Document
from gateway.tables.writing import inert


def as_csv(document: Document) -> bytes:
    decimal_sign = document.language.decimal_sign

    def spelled(cell: Cell) -> str:
        if isinstance(cell, int | Decimal):
            return f"{Decimal(cell):f}".replace(".", decimal_sign)
        return "" if cell is None else inert(document.shown(cell))

    text = StringIO()
    # All is quoted, or a spreadsheet that splits at the other sign would find a formula inside a name.
    writer = csv.writer(text, delimiter=";" if decimal_sign == "," else ",", quoting=csv.QUOTE_ALL)
    writer.writerows(map(spelled, row) for row in _rows(document))
    return text.getvalue().encode("utf-8-sig")  # without the mark, Excel does not read UTF-8


def _rows(document: Document) -> Iterator[Sequence[Cell]]:
    yield document.title, document.subject
    yield from document.facts
    for table in document.tables:
        yield from ((), (table.title,), [column.title for column in table.columns])
        yield from table.rows
        yield from table.totals
    yield ()
    yield from ((note,) for note in document.notes)
