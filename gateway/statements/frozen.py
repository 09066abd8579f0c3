"""A closed month, to and from the database."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from sqlite3 import Connection

import msgspec
from msgspec.structs import replace

from gateway.statements.model import Head, Line, MonthStatements, Statement, Totals
from gateway.statements.month import Month
from gateway.store import statements
from gateway.store.statements import StoredLine, StoredStatement

_lines = msgspec.json.Decoder(Line)


def freezing(month: MonthStatements, settled: Iterable[int]) -> Callable[[Connection], None]:
    """The write that closes the month. It is prepared here, so that it holds the database only briefly."""
    head = _text(replace(month.head, is_closed=True))
    people = [StoredStatement(s.person_id, s.name, s.group, _text(s.totals)) for s in month.people]
    lines = [_stored(s.person_id, line) for s in month.people for line in s.lines]
    lines += [_stored(None, line) for line in month.unassigned]
    return lambda db: statements.close(db, str(month.head.month), head, people, lines, settled)


def frozen_month(connection: Connection, month: Month, person_id: str | None) -> MonthStatements | None:
    if (head := statements.closed_head(connection, str(month))) is None:
        return None
    lines: dict[str | None, list[Line]] = defaultdict(list)
    for stored in statements.lines_of(connection, str(month), person_id):
        lines[stored.person_id].append(thawed(stored))
    people = tuple(
        Statement(
            s.person_id,
            s.name,
            s.group_name,
            tuple(lines[s.person_id]),
            msgspec.json.decode(s.totals, type=Totals),
        )
        for s in statements.statements_of(connection, str(month))
        if person_id in (None, s.person_id)
    )
    return MonthStatements(msgspec.json.decode(head, type=Head), people, tuple(lines[None]))


def thawed(stored: StoredLine) -> Line:
    return replace(_lines.decode(stored.document), id_tag=stored.id_tag)


def _stored(person_id: str | None, line: Line) -> StoredLine:
    return StoredLine(person_id, line.kind, line.session_id, line.id_tag, _text(replace(line, id_tag=None)))


def _text(value: object) -> str:
    return msgspec.json.encode(value).decode()
