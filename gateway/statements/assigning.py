"""Gives energy that belongs to nobody to a person."""

import re
from collections.abc import Iterable
from sqlite3 import Connection

from gateway.errors import InputError
from gateway.language.text import Text
from gateway.statements.lines import gap_line, session_line
from gateway.statements.model import Line, LineKind
from gateway.store import statements
from gateway.store.statements import Assignment


def assign(connection: Connection, line_ids: Iterable[str], assignment: Assignment) -> list[Line]:
    """Raises `InputError`, and then the transaction must be rolled back."""
    lines = []
    for line_id in dict.fromkeys(line_ids):
        if (line := assignable(connection, line_id)) is None:
            raise InputError(
                Text(
                    "%(line)s is no unassigned energy, or has been assigned meanwhile. Load the list again.",
                    line=line_id,
                )
            )
        write = statements.assign_gap if line.kind is LineKind.GAP else statements.assign_session
        write(connection, line.session_id, assignment)
        lines.append(line)
    return lines


def assignable(connection: Connection, line_id: str) -> Line | None:
    """The line as it stands now, if it has energy and still belongs to nobody."""
    found = re.fullmatch(r"(session|gap)-([0-9]{1,18})", line_id)
    if not found or (session := statements.ended_session(connection, int(found[2]))) is None:
        return None
    if any(
        said.person_id for said in statements.lines_about(connection, session.id) if said.kind == found[1]
    ):
        return None
    if found[1] == LineKind.GAP:
        line = None if statements.gap_assignment(connection, session.id) else gap_line(connection, session)
    else:
        line = None if session.person_id else session_line(session)
    return line if line and line.energy_wh > 0 else None
